# charts/ring-operator/files/ holds a copy of this file; a test keeps the two, and the C# types, in step.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: shardrings.ringoperator.dev
spec:
  group: ringoperator.dev
  scope: Namespaced
  names:
    kind: ShardRing
    listKind: ShardRingList
    plural: shardrings
    singular: shardring
    shortNames: [ring]
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.replicas
          statusReplicasPath: .status.replicas
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - {name: Desired, type: integer, jsonPath: '.spec.replicas'}
        - {name: Active, type: integer, jsonPath: '.status.activeMembers'}
        - {name: To-Move, type: integer, jsonPath: '.status.vnodesToMove'}
        - {name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status'}
        - {name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason'}
        - {name: Degraded, type: string, jsonPath: '.status.conditions[?(@.type=="Degraded")].status'}
        - {name: Age, type: date, jsonPath: '.metadata.creationTimestamp'}
        - {name: Workload, type: string, jsonPath: '.spec.workloadRef.name', priority: 1}
        - {name: Vnodes, type: integer, jsonPath: '.status.vnodes', priority: 1}
        - {name: Table, type: integer, jsonPath: '.status.tableGeneration', priority: 1}
        - {name: Message, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].message', priority: 1}
      schema:
        openAPIV3Schema:
          description: A ShardRing spreads a key space over a workload's pods, and moves it safely as they come and go.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: The version of this object's schema.
              type: string
            kind:
              description: Always ShardRing.
              type: string
            metadata:
              type: object
              properties:
                # The name becomes a label value.
                name:
                  type: string
                  maxLength: 63
            spec:
              description: The ring that is wanted.
              type: object
              required: [workloadRef]
              properties:
                workloadRef:
                  description: The workload whose pods are the ring's members, in the ring's namespace.
                  type: object
                  required: [kind, name]
                  properties:
                    kind:
                      description: Its kind.
                      type: string
                      enum: [StatefulSet, Deployment]
                    name:
                      description: Its name.
                      type: string
                      maxLength: 253
                      minLength: 1
                replicas:
                  description: >-
                    How many members the ring should have; autoscalers set it through the scale subresource. Left out, the
                    workload's count is adopted. Not used under scaling Follow.
                  type: integer
                  format: int32
                  minimum: 0
                  maximum: 10000
                scaling:
                  description: >-
                    Under Managed the operator sets the workload's replicas, and lowers them only past drained pods. Under
                    Follow something else does, and pods drain within their grace period.
                  type: string
                  enum: [Managed, Follow]
                  default: Managed
                slots:
                  description: How many slots keys are hashed into. Immutable.
                  type: integer
                  format: int32
                  enum: [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768, 65536]
                  default: 16384
                keyHash:
                  description: >-
                    How a key becomes a slot: XXH3-64 with seed 0, or Redis Cluster's CRC-16 with its hash tags. Immutable.
                  type: string
                  enum: [Xxh3, RedisCrc16]
                  default: Xxh3
                placement:
                  description: Where vnodes belong.
                  type: object
                  default: {}
                  properties:
                    algorithm:
                      description: >-
                        Hybrid gives each member its exact share and moves the fewest copies that reach it. The others place each
                        slot by the members alone. Jump needs a StatefulSet and equal weights. A change is a gradual handoff.
                      type: string
                      enum: [Hybrid, Rendezvous, Ring, Maglev, Jump]
                      default: Hybrid
                    vnodesPerMember:
                      description: >-
                        Under Hybrid, the vnode count is the smallest power of two that gives each member this many, at most
                        slots, and never shrinks. Under Ring, a member's tokens for each unit of weight.
                      type: integer
                      format: int32
                      minimum: 1
                      maximum: 65536
                      default: 128
                    replicationFactor:
                      description: How many members hold a copy of each vnode.
                      type: integer
                      format: int32
                      minimum: 1
                      maximum: 9
                      default: 1
                    loadBoundPercent:
                      description: >-
                        For caches. A sidecar sends a request to its key's next choice while the owner has more than this
                        percentage of its share of the requests in flight. It needs failover.policy Timeout.
                      type: integer
                      minimum: 100
                      maximum: 10000
                    topologyKey:
                      description: The node label that names a member's zone. The same label on the pod wins.
                      type: string
                      maxLength: 317
                      minLength: 1
                      default: topology.kubernetes.io/zone
                    loadAware:
                      description: Moves hot vnodes off the busiest members, by the load that their sidecars measure.
                      type: object
                      default: {}
                      properties:
                        enabled:
                          description: Whether to. It needs the algorithm Hybrid, and a sidecar in every pod.
                          type: boolean
                          default: false
                        signal:
                          description: >-
                            What counts as load: requests per second, the requests and streams that are open, or what the app
                            answers at /_ring/load. Sidecars measure it for their metrics even if enabled is false.
                          type: string
                          enum: [Requests, Connections, App]
                          default: Requests
                        interval:
                          description: The time between readings, and the least between rounds of moves. From 100ms to 24h.
                          type: string
                          pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                          maxLength: 32
                          default: 1m
                        tolerancePercent:
                          description: A member this far above the best possible peak is brought down to half as far.
                          type: integer
                          format: int32
                          minimum: 1
                          maximum: 1000
                          default: 8
                        maxMovePercent:
                          description: The share of the vnodes that one round may move.
                          type: integer
                          format: int32
                          minimum: 1
                          maximum: 100
                          default: 5
                        maxSkewPercent:
                          description: How far above its share of copies a member may be filled.
                          type: integer
                          format: int32
                          minimum: 0
                          maximum: 100
                          default: 25
                        minRequestsPerSecond:
                          description: >-
                            With less load than this on the average member, nothing moves. Under the signal Connections it is a
                            number of connections, and under App it is in the app's own unit.
                          type: integer
                          format: int32
                          minimum: 1
                          maximum: 1000000
                          default: 10
                storage:
                  description: >-
                    Ephemeral data ends with the app's process. With Persistent, a pod that returns under the same name still
                    has its data.
                  type: string
                  enum: [Ephemeral, Persistent]
                  default: Ephemeral
                handoff:
                  description: How state follows its slots, and how fast.
                  type: object
                  default: {}
                  properties:
                    driver:
                      description: >-
                        Http streams state between sidecars through the app's hooks. None changes owners in the table alone,
                        and needs no sidecar. Redis migrates the slots of a Redis Cluster, and needs keyHash RedisCrc16,
                        16384 slots and replicationFactor 1. External has one pod at a time load a slot's state from
                        elsewhere, and needs replicationFactor 1 and storage Ephemeral.
                      type: string
                      enum: [Http, None, Redis, External]
                      default: Http
                    maxMoves:
                      description: The most moves in flight in the ring.
                      type: integer
                      format: int32
                      minimum: 1
                      maximum: 65536
                      default: 256
                    maxMovesPerMember:
                      description: The most moves in flight that one member is the source or target of.
                      type: integer
                      format: int32
                      minimum: 1
                      maximum: 65536
                      default: 32
                    interval:
                      description: >-
                        The least time between waves of moves. Repairs and the drains of terminating pods do not wait for it.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 1s
                    scaleDownDelay:
                      description: How long a scale-down must stand before data moves for it.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 5s
                    joinTimeout:
                      description: How long the shares of members that have yet to join are kept for them.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 5m
                    maxWait:
                      description: >-
                        How long a move waits for an app that answers release with "not yet", or for an answer that cannot
                        be asked for again. At most 24h.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 1m
                failover:
                  description: What happens when a member fails.
                  type: object
                  default: {}
                  properties:
                    policy:
                      description: >-
                        Fenced replaces a primary only on proof that it has stopped. Timeout, for caches, needs no proof.
                        Under Lease a primary serves under leases from other members, and their end is proof too; it needs
                        the driver Http or External.
                      type: string
                      enum: [Fenced, Timeout, Lease]
                      default: Fenced
                    after:
                      description: How long a member may be unready before its copies are given to others.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 30s
                    maxDownPercent:
                      description: With more than this share of the members unready, nothing is reassigned.
                      type: integer
                      format: int32
                      minimum: 0
                      maximum: 100
                      default: 50
                disruptions:
                  description: What happens when a node's drain or a rollout wants to remove a member.
                  type: object
                  default: {}
                  properties:
                    guard:
                      description: >-
                        Makes evictions and rollouts wait until the ring can spare the pod. Not used with the driver None.
                      type: boolean
                      default: true
                    singleCopy:
                      description: >-
                        When a pod is to restart with the only copy of a vnode on its volume, Move takes the copy to another
                        member first. With Wait it stays, and requests wait for the pod.
                      type: string
                      enum: [Move, Wait]
                      default: Move
                    restartTimeout:
                      description: How long the copies on a restarting member's volume are waited for, before others replace them.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 5m
                    forgetAfter:
                      description: How long after it was last made a request to remove a pod is forgotten.
                      type: string
                      pattern: '^(0|(([0-9]+(\.[0-9]*)?|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)$'
                      maxLength: 32
                      default: 15m
                allowScaleToZero:
                  description: Lets a scale to zero discard the ring's data.
                  type: boolean
                  default: false
                suspend:
                  description: >-
                    Stops scaling, balancing, repair and failover. Moves in flight finish, and terminating pods still drain.
                  type: boolean
                  default: false
            status:
              description: The ring as the operator last saw it.
              type: object
              default: {observedGeneration: -1}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes; -1 until the operator has seen the ring.
                  type: integer
                  format: int64
                  minimum: -1
                replicas:
                  description: The workload's pods that are not terminating, finished or spare.
                  type: integer
                  format: int32
                  minimum: 0
                spareReplicas:
                  description: Pods that the ring has added so that a member has somewhere to drain to.
                  type: integer
                  format: int32
                  minimum: 0
                selector:
                  description: The workload's label selector, by which an autoscaler finds the pods.
                  type: string
                  maxLength: 32768
                activeMembers:
                  description: Members that are ready and due a share.
                  type: integer
                  format: int32
                  minimum: 0
                vnodes:
                  description: Vnodes in the table.
                  type: integer
                  format: int32
                  minimum: 0
                  maximum: 65536
                tableGeneration:
                  description: The highest table generation known to have been written. It never goes down.
                  type: integer
                  format: int64
                  minimum: 0
                movesInFlight:
                  description: Moves published and not yet committed.
                  type: integer
                  format: int32
                  minimum: 0
                vnodesToMove:
                  description: Vnodes that are not yet where they belong, those in flight included.
                  type: integer
                  format: int32
                  minimum: 0
                  maximum: 65536
                missingCopies:
                  description: Copies short of the replication factor, over all vnodes.
                  type: integer
                  format: int32
                  minimum: 0
                lastLoss:
                  description: The most recent time that slots lost their last copy.
                  type: object
                  properties:
                    at:
                      description: When they were given up.
                      type: string
                      format: date-time
                    slots:
                      description: How many slots.
                      type: integer
                      format: int32
                      minimum: 0
                      maximum: 65536
                    ranges:
                      description: Which slots. A long list is cut short; the table has all of it.
                      type: string
                      maxLength: 1024
                holds:
                  description: The pods that someone is waiting to remove. A long list keeps those that have waited longest.
                  type: array
                  maxItems: 64
                  items:
                    description: One such pod.
                    type: object
                    required: [pod, by, since, reason, message]
                    properties:
                      pod:
                        description: Its name.
                        type: string
                        maxLength: 253
                      by:
                        description: Who asked. Eviction, as in a node's drain, or the workload's Controller.
                        type: string
                        maxLength: 64
                      since:
                        description: When it was first asked for.
                        type: string
                        format: date-time
                      reason:
                        description: What it waits for, as one word for programs. Granted once it may go.
                        type: string
                        maxLength: 1024
                        minLength: 1
                      message:
                        description: What it waits for, and how far along that is.
                        type: string
                        maxLength: 1024
                conditions:
                  description: Ready, Reconciling, Stalled and Degraded.
                  type: array
                  maxItems: 16
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys: [type]
                  items:
                    description: One aspect of the ring.
                    type: object
                    required: [type, status, reason, message, lastTransitionTime]
                    properties:
                      type:
                        description: Which aspect.
                        type: string
                        maxLength: 316
                      status:
                        description: Whether it holds.
                        type: string
                        enum: ["True", "False", Unknown]
                      reason:
                        description: Why, as one word for programs.
                        type: string
                        maxLength: 1024
                        minLength: 1
                      message:
                        description: Why, and what to do.
                        type: string
                        maxLength: 32768
                      observedGeneration:
                        description: The metadata.generation that it describes.
                        type: integer
                        format: int64
                        minimum: 0
                      lastTransitionTime:
                        description: When its status last changed.
                        type: string
                        format: date-time
