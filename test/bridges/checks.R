# Checks tilth.R, in a project that bridges.test.js sets up.
source("tilth.R")
options(warn = 2)
copy <- "input x\noutput y = x\n"
line <- c("input x", "param k = 1 in [0, 9]", "output y = k * x")

expect_same <- function(actual, expected) {
  if (!identical(actual, expected)) {
    stop(paste(all.equal(actual, expected, tolerance = 0), collapse = "\n"))
  }
}

expect_condition <- function(work, class, pattern) {
  condition <- tryCatch(work, error = identity, warning = identity)
  stopifnot(inherits(condition, class))
  if (!grepl(pattern, conditionMessage(condition))) stop(condition)
}

# Values
set.seed(1)
rows <- 600
edges <- c(0.1 + 0.2, 2^-1074, .Machine$double.xmax, 2^53 + 2, Inf, -Inf)
texts <- c("a, \"b\"", "Puéchabon 森", "=1+1", "'=x", "two\nlines", "#1", "NA",
           "$(exit 1); `x`", NA, "back\\slash")
data <- data.frame(
  site = factor(c("007", "1.10", "NA"), c("NA", "007", "1.10", "unused")),
  # The clocks go forward on that night.
  time = as.POSIXct("2021-03-28", "Europe/Berlin") + 1800 * (1:rows) + 0.25,
  "note é" = texts,
  count = c(1L, NA, 100000L),
  wet = c(TRUE, FALSE, NA),
  x = c(edges, rnorm(rows - 6) * 10^sample(-300:300, rows - 6)),
  check.names = FALSE
)
result <- suppressWarnings(
  tilth$run(copy, data, by = "site", keep = names(data)[3:5], missing = "none")
)
expect_same(result, setNames(data, c(names(data)[1:5], "y")))

days <- data.frame(date = as.Date("2020-02-28") + 0:3, x = c(1, 2, 3, 4))
expect_same(
  tilth$run(copy, days, from = as.Date("2020-03-01"), derive = c(x = "x * 2")),
  data.frame(date = as.Date("2020-03-01") + 0:1, y = c(6, 8))
)

# Gaps and messages
gaps <- data.frame(x = c(NA, 2, NaN), z = c(NA, 1, NA))
expect_same(suppressWarnings(tilth$run(copy, gaps))$y, c(NA, 2, NA))
expect_condition(tilth$run(copy, gaps), "tilth_warning",
                 "^x: missing in 2 rows .first at data.csv, line 2")
expect_condition(tilth$run("input x\noutput y = zz\n", gaps), "tilth_error",
                 "^model.eq")
expect_condition(tilth$run(copy, gaps, no_such = 1), "tilth_error",
                 "unknown option '--no-such=1'")
expect_condition(tilth$run(copy, gaps, 3), "tilth_error", "needs a name")

# Fits
data <- data.frame(id = 1:3, x = 1:90)
data$obs <- data$x * data$id
each <- tilth$fit(line, data, target = c(y = "obs"), by = "id", each = TRUE)
expect_same(each$id, 1:3)
stopifnot(abs(each$k - 1:3) < 1e-6)

train <- function(predictors) {
  sites <- data.frame(id = 1:3, soil = factor(c(30, 10, 20)))
  tilth$train(line, data, target = c(y = "obs"), by = "id", sites = sites,
              learn = list(k = predictors), epochs = 2)
}
fitted <- suppressWarnings(train("soil"))
expect_condition(train("s*"), "tilth_warning", "list it in categorical")
tilth$save(fitted, "a model.tilth")
expect_condition(tilth$save(fitted, "a model.tilth"), "tilth_error", "exists")
expect_condition(tilth$predict("a model.tilth", data.frame(x = 1, soil = 15)),
                 "condition", "class")

# A batch file stands for a global install on Windows. It would fail if it were
# run.
stopifnot(file.create("tilth.cmd"), Sys.chmod("tilth.cmd", "755"))
Sys.setenv(TILTH_COMMAND = normalizePath("tilth.cmd"))
expect_same(tilth$run("output y = 2\n", steps = 1)$y, 2)
Sys.setenv(TILTH_COMMAND = "absent")
expect_condition(tilth$run(copy), "tilth_error", "Cannot find absent")
Sys.unsetenv("TILTH_COMMAND")

# Away from the project, the command is found on the PATH.
project <- setwd("..")
script <- file.path(project, "node_modules/tilth/dist/cli.js")
stopifnot(file.symlink(script, "tilth"))
Sys.setenv(PATH = paste0(getwd(), ":", Sys.getenv("PATH")))
expect_same(tilth$run("output y = 3\n", steps = 1)$y, 3)
setwd(project)

# Ctrl-C, at the first line of progress
interrupt_at_progress <- function(progress) {
  if (startsWith(conditionMessage(progress), "epoch")) {
    tools::pskill(Sys.getpid(), tools::SIGINT)
  }
  invokeRestart("muffleMessage")
}
ending <- tryCatch(
  withCallingHandlers(
    suppressWarnings(tilth$train(
      "respiration-rb-q10", "node_modules/tilth/examples/tower.csv",
      target = c(R_soil = "RECO"), learn = list(Rb = c("SW_IN", "SWC")),
      epochs = 1e6, patience = Inf
    )),
    message = interrupt_at_progress
  ),
  interrupt = function(condition) "interrupted"
)
expect_same(ending, "interrupted")
expect_same(tilth$rescued()$summary$stop, "cancelled")
stopifnot(abs(tilth$rescued()$parameters["Q10", "value"] - 1.5) < 0.2)
expect_same(length(ps::ps_children(ps::ps_handle())), 0L)
expect_same(list.files(tempdir()), character())
cat("passed\n")
