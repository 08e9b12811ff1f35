// The training options behind the figures in docs/benchmarks.md and the fitted models in models/.

const WEATHER = ["tmin", "tmax", "vpd_day", "ppfd", "fapar"];

/** The plain light-use model, to be trained with default options. */
export const PLAIN_GPP = {
  equations: "input ppfd, fapar\nparam lue = 0.25 in [0, 1]\noutput gpp = lue * ppfd * fapar",
  options: { targets: { gpp: "gpp" }, learn: { lue: WEATHER } },
};

/** For the model light-use. Sites differ more than days do, so strong weight decay beats early stopping. */
export const LIGHT_USE = {
  targets: { gpp: "gpp" },
  learn: { lue: [...WEATHER, "tmin_week", "tmin_month", "light_month", "fapar_year", "deficit"] },
  interpolate: true,
  validation: 0,
  epochs: 10,
  schedule: "cosine",
  optimiser: "adamw",
  weightDecay: 1.5,
};

const OF_THE_SITE = ["fapar_spread", "tmin_spread", "summer_fapar", "summer_range"];

/** For gpp-daily.eq, which adds predictors to light-use. The metric gives less say to towers that nothing explains. */
export const GPP_DAILY = {
  ...LIGHT_USE,
  learn: { lue: [...LIGHT_USE.learn.lue, ...OF_THE_SITE, "clearness", "wetness"] },
  metric: "log(cosh((sim - obs) / 1.5))",
  weightDecay: 1,
};

/** The same, also given the plant type. */
export const GPP_DAILY_PFT = { ...GPP_DAILY, learn: { lue: [...GPP_DAILY.learn.lue, "pft"] } };

/** For the model carbon-water, on one site. */
export const CARBON_WATER = {
  targets: { gpp: { weight: 2 }, et: "et" },
  metric: "nse",
  learn: {
    "lue,leafiness,stomata,wetting": [
      "moisture",
      "surface",
      "canopy",
      "warmth",
      "light",
      "season",
      "tmin",
      "tmax",
      "vpd",
      "sw_in",
    ],
  },
  hidden: [8],
  validation: 0,
  epochs: 600,
  schedule: "cosine",
  learningRate: 0.03,
};

/** For the model hbv, at the MOPEX catchments. Nothing is held back, since each further catchment adds skill. */
export const HBV_UNGAUGED = {
  targets: { q: "q" },
  learn: { "*": ["*", "!fold"] },
  warmup: 366,
  window: 365,
  components: 4,
  seeds: 3,
  hidden: [32, 32],
  validation: 0,
};
