// The material under a lamp, in WebGL2.

import { find } from "./dom.js";
import { CELL } from "./picture.js";
import { FRAGMENT, VERTEX } from "./shaders.js";

const STALE_UNIT = 6;

export class LitView {
  canvas = find("#lit", HTMLCanvasElement);
  #gl = this.canvas.getContext("webgl2", { antialias: false, depth: false, preserveDrawingBuffer: true });
  /** @type {WebGLProgram | null} */
  #program = null;
  /** @type {(ImageData | undefined)[]} What each texture unit holds. */
  #images = [];

  /** @param {() => void} onChange Called when WebGL goes, or comes back. */
  constructor(onChange) {
    this.#prepare();
    this.canvas.addEventListener("webglcontextlost", (event) => {
      event.preventDefault();
      this.#program = null;
      onChange();
    });
    this.canvas.addEventListener("webglcontextrestored", () => {
      this.#prepare();
      onChange();
    });
  }

  get isAvailable() {
    return this.#program !== null;
  }

  /**
   * @param {import("./picture.js").Picture} picture
   * @param {import("./flat.js").Framing} framing
   * @param {{lamp: number[], lampHeight: number, isSphere: boolean, spin: number, tilt: number, eyeDistance: number}} scene Lengths are in the canvas's pixels.
   */
  draw(picture, { origin, extent, tiles }, { lamp, ...scene }) {
    const [gl, program] = [this.#gl, this.#program];
    if (!gl || !program) return;
    for (const [unit, image] of [
      ...(picture.sharp ?? picture.rough).images,
      ...picture.rough.images,
    ].entries()) {
      if (this.#images[unit] === image) continue;
      this.#images[unit] = image;
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.texImage2D(
        gl.TEXTURE_2D,
        0,
        gl.RGBA8,
        image.width,
        image.height,
        0,
        gl.RGBA,
        gl.UNSIGNED_BYTE,
        image.data,
      );
      gl.generateMipmap(gl.TEXTURE_2D);
    }
    gl.activeTexture(gl.TEXTURE0 + STALE_UNIT);
    gl.texImage2D(
      gl.TEXTURE_2D,
      0,
      gl.R8,
      picture.columns,
      picture.rows,
      0,
      gl.RED,
      gl.UNSIGNED_BYTE,
      picture.stale,
    );
    const { width, height } = picture.rough.images[0];
    const staleScale = [width / (CELL * picture.columns), height / (CELL * picture.rows)];
    const canvas = [this.canvas.width, this.canvas.height];
    for (const [name, pair] of Object.entries({ staleScale, canvas, origin, extent, lamp })) {
      gl.uniform2fv(gl.getUniformLocation(program, name), pair);
    }
    const depth = (picture.rough.depth * extent[0]) / picture.rough.full[0];
    for (const [name, value] of Object.entries({ tiles, depth, ...scene })) {
      gl.uniform1f(gl.getUniformLocation(program, name), Number(value));
    }
    gl.viewport(0, 0, this.canvas.width, this.canvas.height);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  #prepare() {
    const gl = this.#gl;
    if (!gl) return;
    const program = gl.createProgram();
    for (const [kind, source] of /** @type {const} */ ([
      [gl.VERTEX_SHADER, VERTEX],
      [gl.FRAGMENT_SHADER, FRAGMENT],
    ])) {
      const shader = gl.createShader(kind);
      if (!shader) return;
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) return;
    gl.useProgram(program);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    for (let unit = 0; unit <= STALE_UNIT; unit += 1) {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
      gl.texParameteri(
        gl.TEXTURE_2D,
        gl.TEXTURE_MIN_FILTER,
        unit < STALE_UNIT ? gl.LINEAR_MIPMAP_LINEAR : gl.NEAREST,
      );
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, unit < STALE_UNIT ? gl.LINEAR : gl.NEAREST);
    }
    gl.uniform1iv(gl.getUniformLocation(program, "maps"), [0, 1, 2, 3, 4, 5]);
    gl.uniform1i(gl.getUniformLocation(program, "stale"), STALE_UNIT);
    [this.#program, this.#images] = [program, []];
  }
}
