// Bounds how many calls are open at once.

/** Calls `action` on each item in order, with at most `open` calls under way. */
export async function inPool<Item>(
  items: readonly Item[],
  open: number,
  action: (item: Item, index: number) => Promise<void>,
): Promise<void> {
  let next = 0;
  async function work(): Promise<void> {
    while (next < items.length) await action(items[next], next++);
  }
  await Promise.all(Array.from({ length: open }, work));
}
