/** Currency and percent signs beside a number, as the usual locales write them. */

/** A symbol may have its country's letters, as in R$ and US$. */
const SYMBOL = String.raw`(?:[A-Z]{1,3}\$|(?:JP|CN)¥|\$\s?(?:US|CA|AU)|\p{Sc})`;
const CODES =
  'USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|RUB|UAH|TRY|INR|PKR|IDR|KRW|SGD|HKD|TWD|THB|MYR|BRL|MXN|ARS|CLP|COP|ZAR|NGN|KES|AED|SAR|ILS';
/** Letters count before a number only with a space or a stop between, so that labels such as Rs12 stay text. */
const BEFORE = String.raw`${SYMBOL}|%|(?:${CODES}|kr|Rs|Rp|Fr|RM)(?:\.|(?=[\s-]))`;
const AFTER = String.raw`${SYMBOL}|[%‰٪円元원]|(?:${CODES}|kr|zł|Kč|Ft|lei|TL|руб|грн|лв)\.?`;
/** The number's own sign or bracket may stand outside its unit. */
const LEADING = new RegExp(String.raw`^([(+-]?)\s*(${BEFORE})\s*([(\d.,+-].*)$`, 'u');
const TRAILING = new RegExp(String.raw`^([(\d.,+-].*?)\s*(${AFTER})\s*([)-]?)$`, 'u');
/** Hebrew and Arabic formats add invisible marks of direction. */
const DIRECTION = /[\u200e\u200f\u061c]/g;

/** Separates a cell such as "-$1,200.50" or "12,5 %" into the number's text and its unit. */
export function splitUnit(text: string): { digits: string; unit: string } | undefined {
  const plain = text.replace(DIRECTION, '');
  const [leading, trailing] = [LEADING.exec(plain), TRAILING.exec(plain)];
  const [digits, unit] = leading
    ? [leading[1] + leading[3], leading[2]]
    : trailing
      ? [trailing[1] + trailing[3], trailing[2]]
      : [];
  if (digits === undefined || unit === undefined) return undefined;
  // Accounts write a dash for zero, and price lists write "5,-" for no cents.
  return { digits: digits === '-' ? '0' : digits.replace(/[.,]-{1,2}$/, ''), unit };
}

/** Where one of these stands before a number, a comma in it separates thousands. */
export const hasPointCurrency = (text: string): boolean => /^[(+−-]?[$£¥₹₩]/.test(text);
