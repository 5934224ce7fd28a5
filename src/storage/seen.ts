// Update ids mostly count up, so a bitmap for each block of them remembers a day's traffic in little room.

const BLOCK_SIZE = 1024;

export const blockOf = (updateId: number): number => Math.floor(updateId / BLOCK_SIZE);

export const emptyBlock = (): Uint8Array => new Uint8Array(BLOCK_SIZE / 8);

function locate(updateId: number): [byte: number, mask: number] {
  const bit = updateId - blockOf(updateId) * BLOCK_SIZE;
  return [bit >> 3, 1 << (bit & 7)];
}

export function hasId(block: Uint8Array, updateId: number): boolean {
  const [byte, mask] = locate(updateId);
  return ((block[byte] ?? 0) & mask) !== 0;
}

export function addId(block: Uint8Array, updateId: number): void {
  const [byte, mask] = locate(updateId);
  block[byte] = (block[byte] ?? 0) | mask;
}
