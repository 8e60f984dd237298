// The `div` elements of a structural map, which may say where their files are described.
import { addTo } from '../../../util/maps.js'
import type { XmlElement } from '../../text/xml.js'

export interface Division {
  readonly sections: readonly string[]
  readonly firstFile: string
  /** Whether it holds other files too, such as a page's image and its text. */
  hasSeveral: boolean
}

/** The ids of the metadata sections that an element refers to. */
export function sectionsOf({ attributes }: XmlElement): string[] {
  return (attributes.ADMID ?? attributes.MDID)?.match(/\S+/g) ?? []
}

export class Divisions {
  readonly #byElement = new WeakMap<XmlElement, Division>()
  readonly #byFile = new Map<string, Division[]>()

  /** Takes an `fptr`, or one of the `area` elements in it. */
  add(pointer: XmlElement): void {
    for (const child of pointer.children) this.add(child)
    // A parsed value is a slice that keeps its whole chunk of the file alive. A copy does not.
    const id = structuredClone(pointer.attributes.FILEID)
    if (id === undefined) return
    for (let element: XmlElement | undefined = pointer; element; element = element.parent) {
      const sections = sectionsOf(element)
      if (sections.length === 0) continue
      const division: Division = this.#byElement.get(element) ?? {
        sections: structuredClone(sections),
        firstFile: id,
        hasSeveral: false
      }
      division.hasSeveral ||= id !== division.firstFile
      this.#byElement.set(element, division)
      addTo(this.#byFile, id, division)
    }
  }

  /** Those that hold a file and refer to metadata, innermost first. */
  around(id: string | undefined): readonly Division[] {
    return this.#byFile.get(id ?? '') ?? []
  }
}
