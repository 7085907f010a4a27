/**
 * Reads a script's flags by the types of their defaults. A list takes values with commas between
 * them, each one of `choices` or else of the default.
 */
export function readFlags({ _: words, ...given }, defaults, choices = {}) {
  const refuse = (message) => {
    console.error(
      `${message} The flags are ${Object.keys(defaults)
        .map((name) => `--${name}`)
        .join(', ')}.`,
    );
    process.exit(2);
  };
  if (words.length > 0) refuse(`"${words[0]}" is not a flag.`);
  const flags = { ...defaults };
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(defaults, name)) refuse(`There is no flag --${name}.`);
    if (typeof defaults[name] === 'number' && !(typeof value === 'number' && value > 0))
      refuse(`--${name} takes a positive number.`);
    flags[name] = Array.isArray(defaults[name]) ? String(value).split(',') : value;
    const valid = choices[name] ?? defaults[name];
    if (Array.isArray(valid) && !flags[name].every((item) => valid.includes(item)))
      refuse(`--${name} takes any of ${valid.join(', ')}.`);
  }
  return flags;
}
