// How full Node's heap is.
const MIB = 1 << 20;

/** V8's limit includes the young generation, where nothing can stay. V8 13 made it larger. */
function youngBytes(): number {
  return (Number.parseInt(process.versions.v8) >= 13 ? 192 : 48) * MIB;
}

export function nodeHeap(): number {
  // Loading the module here keeps it out of the start of every other command.
  const { used_heap_size: used, heap_size_limit: limit } = process
    .getBuiltinModule('node:v8')
    .getHeapStatistics();
  return used / Math.max(limit - youngBytes(), limit / 4);
}
