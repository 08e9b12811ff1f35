// The files of the folder "models", each by its path. This imports nothing, so that builds can share it.

/** The build fills this in. */
declare const BUILT_IN_MODELS: Record<string, string>;

export const BUILT_IN_FILES = BUILT_IN_MODELS;
