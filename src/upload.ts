export type UploadSource =
  | { path: string }
  | { data: Uint8Array }
  | { url: string }
  | { open: () => AsyncIterable<Uint8Array> | Promise<AsyncIterable<Uint8Array>> };

/** A file to send. It is a class, so that JSON from a user can never pass for one and name a path. */
export class Upload {
  constructor(
    readonly source: UploadSource,
    readonly name: string,
  ) {}
}
