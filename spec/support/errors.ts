/** What `task` throws. Chai's `throw` does not give the error, nor accept one from another realm. */
export function thrownBy(task: () => unknown): any {
  try {
    task();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error, and none was thrown');
}

export function rejectionOf(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection, and there was none')),
    (error) => error,
  );
}
