// Compiles the AssemblyScript kernels, with and without shared memory and relaxed SIMD.
import { createHash } from 'node:crypto';
import { fs, glob } from 'zx';

const OUTPUT = 'kernels/simd/binaries.generated.js';

async function compile(shared, relaxed) {
  const { default: asc } = await import('assemblyscript/asc');
  const features = ['simd', shared && 'threads', relaxed && 'relaxed-simd'].filter(Boolean).join();
  const flags = `-O3 --runtime stub --noAssert --importMemory --noExportMemory --maximumMemory 65536 --enable ${features} --outFile out`;
  let binary;
  const { error, stderr } = await asc.main(
    ['kernels/simd/assembly/index.ts', ...flags.split(' '), ...(shared ? ['--sharedMemory'] : [])],
    {
      writeFile: (_, contents) => (binary = contents),
    },
  );
  if (error || /WARNING/.test(stderr.toString())) throw new Error(stderr.toString());
  return Buffer.from(binary).toString('base64');
}

export async function buildKernels() {
  const hash = createHash('sha256');
  const inputs = [
    ...(await glob('kernels/simd/assembly/*.ts')).sort(),
    'kernels/constants.ts',
    'scripts/build/kernels.js',
    'node_modules/assemblyscript/package.json',
  ];
  for (const file of inputs) hash.update(await fs.readFile(file));
  const stamp = `// ${hash.digest('hex')}\n`;
  if (fs.existsSync(OUTPUT) && (await fs.readFile(OUTPUT, 'utf8')).startsWith(stamp)) return;
  const variants = async (shared) => ({
    relaxed: await compile(shared, true),
    standard: await compile(shared, false),
  });
  const binaries = { shared: await variants(true), private: await variants(false) };
  await fs.writeFile(OUTPUT, `${stamp}export const binaries = ${JSON.stringify(binaries)};\n`);
}
