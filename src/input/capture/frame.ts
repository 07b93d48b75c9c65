/** The packet being decoded. One object serves every packet of a capture. */
export class Frame {
  view: DataView = new DataView(new ArrayBuffer(0));
  /** Where the captured bytes end. */
  end = 0;
  /** The byte order of the machine that wrote the capture, which some link headers use. */
  littleEndian = true;

  /** Past the captured bytes each read gives -1, which matches no type code. */
  u8(at: number): number {
    return at < this.end ? this.view.getUint8(at) : -1;
  }

  u16(at: number): number {
    return at + 2 <= this.end ? this.view.getUint16(at) : -1;
  }

  /** A field in the writer's byte order. */
  hostU16(at: number): number {
    return at + 2 <= this.end ? this.view.getUint16(at, this.littleEndian) : -1;
  }

  littleU16(at: number): number {
    return at + 2 <= this.end ? this.view.getUint16(at, true) : -1;
  }
}

/** A header reader's answer when no IP header follows. */
export const NOT_IP = -1;

/** Reads the header at `at`, and those behind it, and gives the position of the IP header or NOT_IP. */
export type FindIp = (frame: Frame, at: number) => number;
