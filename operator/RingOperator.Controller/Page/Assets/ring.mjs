import { byId, html, show } from './dom.mjs';
import { drawing } from './drawing.mjs';
import { age, bar, count, number, state, sum, toneOf } from './parts.mjs';
import { memberRows, moveRows } from './rows.mjs';
import { arrange } from './zones.mjs';

export function showRing(ring, key) {
  document.title = ring ? `${key}: ${ring.health} · Ring Operator` : 'Ring Operator';
  byId('ring').hidden = !ring;
  show('absent', !ring && (key ? `This operator sees no ring ${key}.` : 'This operator sees no ShardRing yet.'));
  if (!ring) return;

  show('heading', heading(ring));
  show('conditions', conditions(ring));
  show('figures', figures(ring));
  show('no-table', !ring.table && (ring.tableFault ?? 'This ring has no routing table.'));
  byId('placement').hidden = !ring.table;
  if (ring.table) {
    const [layout, filter] = [arrange(ring.table), byId('member-filter').value];
    show('drawing', drawing(layout));
    show('members', memberRows(layout, filter));
    show('moves', moveRows(layout, filter));
  }
}

function heading({ key, health, spec, table }) {
  const [space, name] = key.split('/');
  const keeping = spec && (spec.stateIsExternal ? 'state kept elsewhere' : count(spec.copies, 'copy', 'copies'));
  const facts = [
    spec && [spec.workload, `${spec.algorithm} placement`, keeping, spec.suspend && 'suspended'],
    table && [count(table.slots, 'slot'), `generation ${number(table.generation)}`],
  ];
  return [
    html('h1', {}, html('span', { class: 'quiet' }, `${space} / `), name),
    state(health),
    html('p', { class: 'quiet' }, facts.flat().filter(Boolean).join(' · ')),
  ];
}

/** The conditions that are true, worst first, and Ready if it is false for a reason that no other gives. */
function conditions({ generation, status }) {
  const find = type => status.conditions?.find(condition => condition.type === type);
  const told = ['Stalled', 'Degraded', 'Reconciling', 'Ready'].map(find).filter(condition => condition?.status === 'True');
  const ready = find('Ready');
  if (ready && !told.some(condition => condition.reason === ready.reason)) told.push({ ...ready, type: 'Not ready' });
  return [
    status.observedGeneration !== generation
      && note('Pending', undefined, 'No leader has reported on the present spec yet.'),
    told.map(({ type, reason, message, lastTransitionTime }) => note(type, reason, message, ['for ', age(lastTransitionTime)])),
    status.lastLoss
      && note('Last loss', count(status.lastLoss.slots, 'slot'), status.lastLoss.ranges, [age(status.lastLoss.at), ' ago']),
  ];
}

function note(type, reason, message, when) {
  return html('p', { class: `condition ${toneOf(type)}` },
    html('strong', {}, type, reason && `: ${reason}`),
    html('span', { class: 'message' }, message),
    html('small', {}, when));
}

function figures({ spec, status, table }) {
  const placed = Math.max(0, status.vnodes - status.vnodesToMove);
  const moving = Math.min(status.vnodesToMove, sum(table?.flows ?? [], flow => flow.vnodes));
  return [
    figure('Active members', status.activeMembers, spec?.replicas),
    figure('Vnodes in place', placed, status.vnodes, bar(status.vnodes, ['held', placed], ['arriving', moving])),
    figure('Moves in flight', table?.moves ?? status.movesInFlight),
    figure(spec?.stateIsExternal ? 'Without a holder' : 'Missing copies', status.missingCopies),
  ];
}

function figure(name, value, whole, progress) {
  return html('div', { class: 'card' },
    html('dt', {}, name),
    html('dd', {}, html('b', {}, number(value)), whole !== undefined && html('small', {}, ` of ${number(whole)}`), progress));
}
