-- What is yet to do. A key's jobs run one at a time, the oldest first.
CREATE TABLE jobs (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  key text NOT NULL,
  -- No request is routed by these keys, so any even hash will do. 1024 is the ring's spec.slots.
  slot integer GENERATED ALWAYS AS (('x' || left(md5(key), 4))::bit(16)::integer % 1024) STORED,
  length interval NOT NULL
);

CREATE INDEX ON jobs (slot, id);

-- Who worked on what. A run that was cut short has no end, and its job is run again.
CREATE TABLE runs (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  job bigint NOT NULL,
  key text NOT NULL,
  length interval NOT NULL,
  slot integer NOT NULL,
  epoch bigint NOT NULL,
  worker text NOT NULL,
  began timestamptz NOT NULL DEFAULT clock_timestamp(),
  ended timestamptz
);

CREATE TRIGGER fence BEFORE INSERT OR UPDATE ON runs FOR EACH ROW EXECUTE FUNCTION refuse_old_epoch();
