/** A WebGL 2 context of our own, so that losing or freeing it affects nobody else. */
import * as tf from '@tensorflow/tfjs';
import { DeviceFailure } from '../../engine.js';
import { Device, withFlags } from '../device.js';
import { fuseOnWebgl } from '../fused/webgl.js';

const SOFTWARE = /swiftshader|llvmpipe|softpipe|software|basic render/i;
/** Without the first two, TensorFlow.js compiles anew for every shape. With the last, it would work on small tensors on the host. */
const FLAGS = { WEBGL_USE_SHAPES_UNIFORMS: true, WEBGL_LAZILY_UNPACK: true, WEBGL_CPU_FORWARD: false };
/** A number that is no version of WebGL. */
const NO_VERSION = -1;
/** The wait for a fence polls eagerly for this long, and then with timers, whose delay by then matters less than a busy core. */
const EAGER_MILLISECONDS = 20;

type Backend = InstanceType<typeof tf.MathBackendWebGL>;

interface TexturePool {
  freeTextures: Record<string, { texture: WebGLTexture }[]>;
}

class WebglDevice extends Device {
  constructor(
    private readonly gl: WebGL2RenderingContext,
    private readonly backend: Backend,
    description: string,
  ) {
    const elementLimit = tf.env().getNumber('WEBGL_MAX_TEXTURE_SIZE') ** 2 / 2;
    const hardware = !SOFTWARE.test(description);
    super(
      { backend: 'webgl', description, hardware, fused: true, elementLimit },
      backend,
      fuseOnWebgl(backend),
    );
  }

  override trim(): void {
    const { freeTextures } = this.backend.getTextureManager() as unknown as TexturePool;
    for (const textures of Object.values(freeTextures)) {
      for (const { texture } of textures.splice(0)) this.gl.deleteTexture(texture);
    }
  }

  override dispose(): void {
    if (this.gl.isContextLost()) return;
    this.backend.dispose();
    this.gl.getExtension('WEBGL_lose_context')?.loseContext();
  }

  protected override check(): void {
    if (this.gl.isContextLost()) throw new DeviceFailure('lost', 'the WebGL context was lost');
  }

  protected override enclose<Result>(work: () => Result): Result {
    return withFlags(FLAGS, work);
  }

  protected override async fetch(tensor: tf.Tensor): Promise<unknown> {
    const values = await this.enclose(() => tensor.data());
    if (this.gl.getError() !== this.gl.OUT_OF_MEMORY) return values;
    throw new DeviceFailure('memory', 'WebGL ran out of memory');
  }
}

/** A fence changes only between tasks. A message is the one kind of task that browsers do not delay. */
const nextTask = (): Promise<void> =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(null);
  });

/** In place of TensorFlow.js's wait, which looks every 4 ms, and for ever after a lost context. */
async function waitFor(gl: WebGL2RenderingContext, isPassed: () => boolean): Promise<void> {
  const patience = Date.now() + EAGER_MILLISECONDS;
  while (!gl.isContextLost() && !isPassed())
    await (Date.now() < patience ? nextTask() : new Promise((resolve) => setTimeout(resolve)));
}

function createContext(powerPreference: WebGLPowerPreference): WebGL2RenderingContext {
  const attributes: WebGLContextAttributes = {
    antialias: false,
    depth: false,
    stencil: false,
    powerPreference,
  };
  const gl =
    typeof OffscreenCanvas === 'function'
      ? new OffscreenCanvas(1, 1).getContext('webgl2', attributes)
      : document.createElement('canvas').getContext('webgl2', attributes);
  if (!gl) throw new Error('this browser gives no WebGL 2 context');
  return gl;
}

/**
 * Creates TensorFlow.js's wrapper of our context. Its constructor registers the context as the page's own, under the
 * version of WebGL that it reads first. The caller's back end would then adopt it, and lose its tensors when we free
 * it. So that first reading gets `NO_VERSION`.
 */
function privateContext(gl: WebGL2RenderingContext): InstanceType<typeof tf.GPGPUContext> {
  const flags = tf.env().getFlags();
  const restore = (): void =>
    void Object.defineProperty(flags, 'WEBGL_VERSION', { value: 2, writable: true });
  Object.defineProperty(flags, 'WEBGL_VERSION', {
    get() {
      restore();
      return NO_VERSION;
    },
  });
  try {
    const context = new tf.GPGPUContext(gl);
    context.pollFence = (fence) => waitFor(gl, () => fence.isFencePassed());
    return context;
  } finally {
    restore();
  }
}

export function openWebgl(preference: WebGLPowerPreference): Device {
  const gl = createContext(preference);
  const info = gl.getExtension('WEBGL_debug_renderer_info');
  const description = String(gl.getParameter(info?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER));
  // TensorFlow.js reads its flags from a context of its own, which it refuses to open in software.
  const float32 = withFlags({ SOFTWARE_WEBGL_ENABLED: true }, () => {
    const usable =
      gl.getExtension('EXT_color_buffer_float') !== null && tf.env().getNumber('WEBGL_VERSION') === 2;
    return usable && tf.env().getBool('WEBGL_RENDER_FLOAT32_ENABLED');
  });
  if (!float32) {
    gl.getExtension('WEBGL_lose_context')?.loseContext();
    throw new Error(`${description} renders only half floats, in which sums overflow`);
  }
  return new WebglDevice(gl, new tf.MathBackendWebGL(privateContext(gl)), description);
}
