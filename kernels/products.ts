/** The contract for the two large products behind principal components and nearest neighbours. Both only guide a start, so float32 will do. */

/** Row-major. */
export interface Points {
  readonly rows: number;
  readonly width: number;
  readonly values: Float32Array;
}

export interface Products {
  /** a b', for two matrices of one width. */
  multiply(a: Points, b: Points): Promise<Points>;
  /** [rows, count] Each row's nearest other rows by Euclidean distance, nearest first. There are more rows than `count`. */
  nearest(points: Points, count: number): Promise<Int32Array>;
}

export const createPoints = (rows: number, width: number): Points => ({
  rows,
  width,
  values: new Float32Array(rows * width),
});
