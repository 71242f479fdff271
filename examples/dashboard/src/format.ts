const inFormat = (options: Intl.DateTimeFormatOptions) => (time: string) =>
  new Date(time).toLocaleString(undefined, options);

export const clock = inFormat({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const day = inFormat({ month: "short", day: "numeric" });
export const seconds = inFormat({ timeStyle: "medium", hourCycle: "h23" });
export const dayAndClock = (time: string) => `${day(time)}, ${clock(time)}`;

export const whole = (count: number) => count.toLocaleString();
export const percent = (share: number) =>
  share.toLocaleString(undefined, { style: "percent", maximumFractionDigits: 1 });

// A Decimal comes as text, and Intl formats that without first rounding it to a float.
const exactly = (text: string, options: Intl.NumberFormatOptions) =>
  new Intl.NumberFormat(undefined, options).format(text as `${number}`);

export const amount = (text: string, currency: string) => exactly(text, { style: "currency", currency });
export const decimal = (text: string, places: number) =>
  exactly(text, { minimumFractionDigits: places, maximumFractionDigits: places });

/** This turns RETRY_WAIT into "retry wait". */
export const words = (name: string) => name.toLowerCase().replaceAll("_", " ");

export const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
