// The system's clock, on a runtime whose time the test moves.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withoutPauses } from '../../../src/resolver/clock.js';

function simulate() {
  const timers = new Set<{ dueAt: number; action: () => void }>();
  const afterReading = [];
  const events = [];
  const unread = [];
  let time = 0;
  const clock = withoutPauses({
    now: () => time,
    setTimer(ms, action) {
      const timer = { dueAt: time + ms, action };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    afterReading: (action) => afterReading.push(action),
  });
  /** One turn of Node's event loop, after `ms` in which nothing ran. */
  function turn(ms: number): void {
    time += ms;
    for (const timer of [...timers].filter(({ dueAt }) => dueAt <= time))
      if (timers.delete(timer)) timer.action();
    for (const read of unread.splice(0)) read();
    for (const action of afterReading.splice(0)) action();
  }
  function run(ms: number): void {
    for (let i = 0; i < ms; i++) turn(1);
  }
  const set = (ms) => clock.setTimer(ms, () => events.push(clock.now()));
  return { clock, events, timers, unread, turn, run, set };
}

test('timers fire once and on time, and leave nothing behind', () => {
  const { events, timers, run, set } = simulate();
  for (const ms of [2550, 30, 500]) set(ms);
  const cancel = set(700);
  run(600);
  cancel();
  cancel();
  run(3000);
  assert.equal([events, timers.size], [[30, 500, 2550], 0]);
});

test('a pause counts for no timer', () => {
  const { clock, events, turn, run, set } = simulate();
  set(500);
  set(10_000);
  run(200);
  turn(3_600_000);
  assert.equal([clock.now(), events], [200, []]);
  run(9800);
  assert.equal(events, [500, 10_000]);
});

test('a timer that was nearly due leaves time to read the replies after a pause', () => {
  const { events, turn, run, set } = simulate();
  set(501);
  run(500);
  turn(5000);
  run(200);
  assert.equal(events, [600]);
});

test('a reply that is waiting is read before a late timer, even with no pause', () => {
  const { events, unread, turn, run, set } = simulate();
  unread.push(set(50));
  turn(200);
  run(200);
  assert.equal(events, []);
});

test('time with no timer open counts in full', () => {
  const { clock, turn, set } = simulate();
  set(500)();
  turn(60_000);
  assert.is(clock.now(), 60_000);
});

test('a program that blocks in every turn gets three turns more, and no others', () => {
  const { events, turn, set } = simulate();
  set(10_000);
  let turns = 0;
  for (; events.length === 0 && turns < 100; turns++) turn(2000);
  assert.is(turns, 5 + 3);
});

test('a busy program can be suspended too', () => {
  const { clock, turn, set } = simulate();
  set(10_000);
  for (let i = 0; i < 5; i++) turn(400);
  turn(60_000);
  assert.is(clock.now(), 800);
});

test('pauses that are far apart are all left out', () => {
  const { clock, turn, run, set } = simulate();
  set(60_000);
  for (let i = 0; i < 8; i++) {
    run(4000);
    turn(60_000);
  }
  assert.is(clock.now(), 32_000);
});

test.run();
