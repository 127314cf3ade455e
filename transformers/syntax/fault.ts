/** A place in a text. Lines count from 1 and columns from 0, as in source maps. */
export interface Position {
  line: number;
  column: number;
}

/** A fault at a known place in a transformer's input. The pipeline reports it in Node's form. */
export class SourceFault extends Error {
  constructor(
    message: string,
    readonly position: Position,
  ) {
    super(message);
  }
}
