/** Every field of the page's forms. Each is named after its option in the library. */

export interface Field {
  readonly name: string;
  readonly label: string;
  readonly hint: string;
  /** Makes it a menu, by value. The first is the default. */
  readonly choices?: Record<string, string>;
  /** For an option that has no fixed default. */
  readonly placeholder?: string;
}

const DETECT = { '': 'Detect' };

/** By the id of the element that holds them. */
export const FIELDS: Record<string, Field[]> = {
  format: [
    {
      name: 'delimiter',
      label: 'Delimiter',
      hint: 'What separates the cells of a line.',
      choices: { ...DETECT, ',': 'Comma', ';': 'Semicolon', '\t': 'Tab', ' ': 'Spaces' },
    },
    {
      name: 'decimal',
      label: 'Decimal mark',
      hint: 'Whether a half is 0.5 or 0,5.',
      choices: { ...DETECT, '.': 'Point', ',': 'Comma' },
    },
    {
      name: 'header',
      label: 'Header',
      hint: "Whether the first row holds the columns' names.",
      choices: { ...DETECT, yes: 'First row', no: 'None' },
    },
    {
      name: 'skip',
      label: 'Lines to skip',
      hint: 'Titles or comments above the table.',
      placeholder: 'Detect',
    },
    {
      name: 'encoding',
      label: 'Encoding',
      hint: 'Such as windows-1250, if letters look wrong.',
      placeholder: 'Detect',
    },
    {
      name: 'sheet',
      label: 'Sheet',
      hint: "A workbook's sheet, by name or number.",
      placeholder: 'First with data',
    },
    {
      name: 'matrix',
      label: 'Matrix',
      hint: 'Which array of an .h5ad or .npz, such as X_pca.',
      placeholder: 'The main one',
    },
    {
      name: 'transpose',
      label: 'Observations',
      hint: 'A table of genes by cells has them in its columns.',
      choices: { '': 'As the format has them', yes: 'In the columns' },
    },
    {
      name: 'compensate',
      label: 'Spillover',
      hint: "What becomes of an FCS file's matrix.",
      choices: { '': 'Compensate', no: 'Leave the values as recorded' },
    },
    {
      name: 'na',
      label: 'Missing codes',
      hint: 'Values to treat as missing: -99 everywhere, or dose=0 in one column.',
      placeholder: 'None',
    },
  ],
  'main-fields': [
    {
      name: 'goal',
      label: 'Goal',
      hint: 'To predict the response, the model is chosen by its error on rows held out.',
      choices: { '': 'Find groups', prediction: 'Predict the response' },
    },
    {
      name: 'populations',
      label: 'Populations',
      hint: 'The classes of rows, each made of one group or more. Give their number, or none to keep the groups apart.',
      placeholder: 'Find',
    },
    {
      name: 'groups',
      label: 'Groups',
      hint: 'Leave it empty to find their number, or give 3, or a range such as 1:5.',
      placeholder: 'Find',
    },
    {
      name: 'factors',
      label: 'Factors',
      hint: 'Hidden dimensions that tie the columns together within a group. 0 makes them independent.',
      placeholder: 'Find',
    },
    {
      name: 'seeds',
      label: 'Seeds',
      hint: 'Repeats the fit with so many, such as 3, to see how well each population holds together.',
    },
    {
      name: 'bootstrap',
      label: 'Bootstrap',
      hint: "Refits, such as 200, that give intervals and each group's stability.",
      placeholder: 'None',
    },
  ],
  'preprocessing-fields': [
    {
      name: 'normalize',
      label: 'Scale the rows',
      hint: 'For counts, whose totals differ by depth, or for embeddings.',
      choices: { '': 'As they are', total: 'To the median total', unit: 'To length 1' },
    },
    {
      name: 'transform',
      label: 'Transform',
      hint: 'log, log1p, sqrt, asinh:150, auto or none; or by column, as income=log.',
      placeholder: 'None; asinh for FCS',
    },
    {
      name: 'topColumns',
      label: 'Most variable columns',
      hint: 'Cluster on so many, such as 2000 genes.',
      placeholder: 'All',
    },
    {
      name: 'adjust',
      label: 'Batches',
      hint: 'Columns such as plate or day, whose shifts are taken out.',
      placeholder: 'None',
    },
  ],
  'data-fields': [
    {
      name: 'missing',
      label: 'Missing cells',
      hint: 'What becomes of a row that lacks a value.',
      choices: {
        '': 'Use it in a fit, but not to predict',
        fit: "Use the row's other cells",
        drop: 'Leave the row out',
      },
    },
    {
      name: 'distinct',
      label: 'Repeated rows',
      hint: 'Copies of one record favour too many groups.',
      choices: { '': 'Keep all', yes: 'Keep one of each' },
    },
    {
      name: 'conditions',
      label: 'Conditions',
      hint: "To compare the files' shares: words in their names, such as control,treated; or a.fcs=control.",
      placeholder: 'None',
    },
    {
      name: 'weightKind',
      label: 'The weights are',
      hint: 'Counts add to the evidence; sampling weights only share it out.',
      choices: { '': 'Not stated (as counts)', counts: 'Counts of rows', sampling: 'Sampling weights' },
    },
    {
      name: 'rounding',
      label: 'Rounding',
      hint: 'The step in which values were recorded: 1, or age=1, or none.',
      placeholder: 'Detect',
    },
    {
      name: 'standardize',
      label: 'Units',
      hint: 'Matters only to models whose last letter is C.',
      choices: { '': 'As they are', yes: 'Standardized' },
    },
    {
      name: 'outlierLevel',
      label: 'Outlier level',
      hint: 'A row is an outlier if its group gives so distant a row less than this chance.',
    },
  ],
  'model-fields': [
    {
      name: 'models',
      label: 'Models',
      hint: 'Codes such as UUUU,CCUU; the key is below.',
      placeholder: 'All twenty',
    },
    {
      name: 'family',
      label: 'Response',
      hint: 'A response of two values is taken as yes or no, unless the model is named.',
      choices: {
        '': 'Automatic',
        gaussian: 'A measurement (Gaussian)',
        binomial: 'Yes or no (logistic)',
        poisson: 'A count (Poisson)',
      },
    },
    {
      name: 'tails',
      label: 'Wild values',
      hint: 'Heavy (Student t) tails keep outliers from pulling the groups.',
      choices: {
        '': 'Discount the whole row',
        separate: 'Discount columns and response apart',
        gaussian: 'Expect none (Gaussian)',
      },
    },
    {
      name: 'df',
      label: 'Heaviness of tails',
      hint: 'Degrees of freedom: free for each group, equal, or a number from 1 to 200.',
    },
    {
      name: 'slopes',
      label: 'Slopes',
      hint: 'With many columns, slopes on the few factors are steadier.',
      choices: {
        '': 'Automatic',
        full: 'On each column',
        factors: 'On the factors',
        shared: 'On the factors, shared',
        shrunk: 'Shrunk towards one regression',
      },
    },
    {
      name: 'folds',
      label: 'Folds',
      hint: "Parts of the rows that are held out in turn, to measure the regression's error. 0 for none.",
      placeholder: 'Automatic',
    },
    {
      name: 'byGroup',
      label: 'Predictions',
      hint: 'For a saved model. Each group has its own fitted value for a row.',
      choices: { '': 'Of the whole mixture', yes: 'Of each group too' },
    },
    {
      name: 'criterion',
      label: 'Criterion',
      hint: 'How fits are ranked. ICL favours groups that lie apart, and AIC more groups.',
      choices: { '': 'BICc (BIC for small groups)', bic: 'BIC', icl: 'ICL', aic: 'AIC' },
    },
    {
      name: 'level',
      label: 'Level of intervals',
      hint: 'For the bootstrap. If it is set, predictions get intervals too.',
      placeholder: '0.95',
    },
  ],
  'search-fields': [
    {
      name: 'search',
      label: 'Search',
      hint: 'Fitting every candidate takes much longer.',
      choices: { '': 'Find the sizes', full: 'Fit every candidate' },
    },
    {
      name: 'budget',
      label: 'Budget',
      hint: '4 lets the search do four times the work.',
    },
    {
      name: 'starts',
      label: 'Starts',
      hint: 'Fresh starts for each candidate; more find the best fit more surely.',
      placeholder: 'Automatic',
    },
    {
      name: 'maxIterations',
      label: 'Iterations',
      hint: 'The most that one fit may take.',
    },
    {
      name: 'tolerance',
      label: 'Tolerance',
      hint: 'A fit ends when its log-likelihood is this near its limit.',
      placeholder: 'Automatic',
    },
    {
      name: 'replicates',
      label: 'Test replicates',
      hint: 'Data sets drawn for each test of the number of groups.',
    },
    {
      name: 'seed',
      label: 'Seed',
      hint: 'The same seed gives the same result.',
    },
    {
      name: 'backend',
      label: 'Device',
      hint: 'A graphics card repays its start only on large tables.',
      choices: { auto: 'Automatic', simd: 'CPU (simd)', webgl: 'WebGL', webgpu: 'WebGPU' },
    },
    {
      name: 'gpu',
      label: 'Graphics card',
      hint: 'For a computer that has two.',
      choices: { '': 'The faster', 'low-power': 'The one that saves power' },
    },
  ],
};

export const ALL_FIELDS = Object.values(FIELDS).flat();
