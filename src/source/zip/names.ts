/** A member's name without `./` and doubled slashes. */
export function tidyName(name: string): string {
  return name.replace(/(?<=^|\/)\.\/+|(?<=\/)\/+/g, '')
}
