# Tilth from R: each function calls the command `tilth`, with data frames in
# place of files. After source("tilth.R"), they are tilth$run, tilth$fit and so
# on. Named arguments are flags, so max_iterations = 50 is --max-iterations 50.
#
# It needs processx, since base R can start a program only through a shell, and
# jsonlite. The manual is docs/r.md in the npm package, and
# `tilth new r --overwrite` renews this file.

tilth <- local({
  # How the command writes numbers and times. An id such as 007 is neither.
  number_pattern <-
    "^-?(Inf|(0|[1-9][0-9]{0,20})([.][0-9]*[1-9])?(e[-+][0-9]+)?)$"
  time_pattern <- "^[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9:.]+)?$"
  last <- new.env()

  # Simulates a model, and gives a data frame.
  run <- function(model, data = NULL, ...) {
    call_tilth("run", model, data, list(...), c(out = "result.csv"))
  }

  # Applies a fitted model, and gives a data frame.
  predict <- function(model, data = NULL, ...) {
    call_tilth("predict", model, data, list(...), c(out = "result.csv"))
  }

  # Keeps the states close to the observations, and gives a data frame with the
  # scores in its attribute "summary".
  assimilate <- function(model, data = NULL, ...) {
    call_tilth("assimilate", model, data, list(...), c(out = "result.csv"))
  }

  # Calibrates parameters, and gives a fitted model, or with `each` a data
  # frame.
  fit <- function(model, data = NULL, ...) {
    out <- if (isTRUE(list(...)[["each"]])) "result.csv" else "result.tilth"
    call_tilth("fit", model, data, list(...), c(out = out))
  }

  # Learns parameters with a network, and gives a fitted model.
  train <- function(model, data = NULL, ...) {
    call_tilth("train", model, data, list(...), c(out = "result.tilth"))
  }

  # Draws from the posterior, and gives a fitted model with its `draws`, or with
  # `synthetic` a data frame.
  sample <- function(model, data = NULL, ...) {
    results <- c(out = "result.tilth", save_draws = "draws.nc")
    if (isTRUE(list(...)[["synthetic"]])) results <- c(out = "result.csv")
    call_tilth("sample", model, data, list(...), results)
  }

  # Says what a fitted model's networks have learned, as a list.
  explain <- function(model, data = NULL, ...) {
    call_tilth("explain", model, data, list(...), character())
  }

  # Writes a .tilth file, whose path any function here takes as its model.
  save <- function(fitted, path, overwrite = FALSE) {
    if (file.exists(path) && !overwrite) {
      fail(path, " exists. Replace it with overwrite = TRUE.")
    }
    writeBin(fitted$content, path)
  }

  # What the last call that was stopped by Ctrl-C had reached, or NULL.
  rescued <- function() last$rescued

  fail <- function(...) stop(errorCondition(paste0(...), class = "tilth_error"))

  warn <- function(...) {
    warning(warningCondition(paste0(...), class = "tilth_warning"))
  }

  # `results` names the temporary file for each flag that writes one, unless the
  # caller gives that flag.
  call_tilth <- function(name, model, data, options, results) {
    if (sum(nzchar(names(options))) < length(options)) {
      fail("Every argument after the model and the data needs a name.")
    }
    folder <- tempfile("tilth-")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    options <- Filter(Negate(is.null), with_classes(data, options))
    for (key in setdiff(names(results), names(options))) {
      options[[key]] <- file.path(folder, results[[key]])
    }
    given <- c(list(data = if (is.character(data)) as.list(data) else data),
               options)
    flags <- unlist(Map(to_flags, names(given), given, folder))
    arguments <- c(name, "--json", flags, "--", model_path(model, folder))
    was_interrupted <- execute(unname(arguments), folder)
    result <- read_result(folder, options[["out"]], data)
    if (!was_interrupted) {
      return(result)
    }
    last$rescued <- result
    if (!is.null(result)) {
      message("Stopped. tilth$rescued() gives the result so far.")
    }
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }

  # CSV cannot say that the labels 1, 2 and 3 are a factor's, so --categorical
  # says it for the predictors.
  with_classes <- function(data, options) {
    if (is.null(options[["learn"]])) {
      return(options)
    }
    words <- unlist(strsplit(to_flags("learn", options[["learn"]]), "[=,]"))
    marked <- unlist(strsplit(as.character(options[["categorical"]]), ","))
    frames <- Filter(is.data.frame, unname(c(list(data), options)))
    factors <- Filter(is.factor, do.call(c, frames))
    excluded <- substring(words[startsWith(words, "!")], 2)
    settled <- c(marked, options[["by"]], excluded)
    for (name in setdiff(names(factors), settled)) {
      has_numbers <- any(grepl("^-?[0-9.]+$", levels(factors[[name]])))
      if (name %in% words) {
        marked <- c(marked, name)
      } else if (has_numbers && any(grepl("*", words, fixed = TRUE))) {
        warn("If a pattern makes ", name, " a predictor, list it in ",
             "categorical. Otherwise it is read as numbers.")
      }
    }
    options$categorical <- marked
    options
  }

  model_path <- function(model, folder) {
    if (inherits(model, "tilth_fitted")) {
      path <- file.path(folder, "model.tilth")
      save(model, path)
      return(path)
    }
    if (!is.character(model)) {
      fail("A model is a name, a path, equations or a fitted model.")
    }
    if (length(model) == 1 && !grepl("\n", model)) {
      return(path.expand(model))
    }
    write_text(model, file.path(folder, "model.eq"))
  }

  to_flags <- function(name, value, folder) {
    flag <- paste0("--", gsub("_", "-", name))
    if (is.null(value) || isFALSE(value) && is.null(names(value))) {
      return(character())
    }
    if (is.data.frame(value)) {
      own_folder <- tempfile("frame-", folder)
      dir.create(own_folder)
      path <- file.path(own_folder, paste0(name, ".csv"))
      return(paste0(flag, "=", write_frame(value, path)))
    }
    if (!is.null(names(value))) {
      items <- vapply(as.list(value), join_values, "")
      return(paste0(flag, "=", names(value), "=", items))
    }
    if (is.list(value) && is.numeric(unlist(value)) && !is.list(value[[1]])) {
      value <- unlist(value)
    }
    if (is.list(value)) {
      return(unlist(lapply(value, to_flags, name = name, folder = folder)))
    }
    if (isTRUE(value)) flag else paste0(flag, "=", join_values(value))
  }

  join_values <- function(values) {
    paste(sub("^~/", path.expand("~/"), to_cells(values)), collapse = ",")
  }

  # R's own reading of decimals can be off in the last digit.
  parse_numbers <- function(cells) {
    values <- rep(NA_real_, length(cells))
    values[cells == "Inf"] <- Inf
    values[cells == "-Inf"] <- -Inf
    is_finite <- grepl("[0-9]", cells)
    json <- paste0("[", paste(cells[is_finite], collapse = ","), "]")
    values[is_finite] <- as.numeric(unlist(jsonlite::parse_json(json)))
    values
  }

  format_numbers <- function(values) {
    cells <- sprintf("%.15g", values)
    is_rounded <- which(parse_numbers(cells) != values)
    cells[is_rounded] <- sprintf("%.17g", values[is_rounded])
    cells
  }

  format_times <- function(times) {
    milliseconds <- round(as.numeric(as.POSIXct(times)) * 1000)
    seconds <- .POSIXct(milliseconds %/% 1000, "UTC")
    fraction <- sprintf(".%03.0fZ", milliseconds %% 1000)
    paste0(format(seconds, "%Y-%m-%dT%H:%M:%S"), fraction)
  }

  to_cells <- function(values) {
    if (inherits(values, "POSIXt")) {
      cells <- format_times(values)
    } else if (is.logical(values) || is.numeric(values) && !is.object(values)) {
      cells <- format_numbers(as.numeric(values))
    } else {
      cells <- enc2utf8(as.character(values))
    }
    replace(cells, is.na(values), "")
  }

  # The command takes one apostrophe off text that a spreadsheet would run as a
  # formula.
  quote_cells <- function(cells) {
    cells <- sub("^('+[-=+@\t\n])", "'\\1", cells)
    paste0("\"", gsub("\"", "\"\"", cells), "\"", recycle0 = TRUE)
  }

  write_text <- function(lines, path) {
    file <- file(path, "wb")
    on.exit(close(file))
    writeLines(enc2utf8(lines), file, useBytes = TRUE)
    path
  }

  write_frame <- function(frame, path) {
    columns <- Map(function(name, values) {
      if (NCOL(values) > 1 || is.list(values) && !inherits(values, "POSIXt")) {
        fail("The column ", name, " must have one value in each row.")
      }
      cells <- to_cells(values)
      # The command would skip a row of empty cells.
      is_number <- is.numeric(values) || is.logical(values)
      if (is_number) replace(cells, cells == "", "NaN") else quote_cells(cells)
    }, names(frame), frame)
    header <- paste(quote_cells(names(frame)), collapse = ",")
    write_text(c(header, do.call(paste, c(unname(columns), sep = ","))), path)
  }

  read_result <- function(folder, out, data) {
    printed <- file.path(folder, "stdout")
    summary <- if (file.size(printed) > 0) jsonlite::read_json(printed, TRUE)
    if (file.exists(file.path(folder, "result.csv"))) {
      result <- read_frame(file.path(folder, "result.csv"), data)
      summary[c("out", "rows", "columns")] <- NULL
      return(structure(result, summary = if (length(summary) > 0) summary))
    }
    is_fitted <- isTRUE(grepl("[.]tilth$", out)) && file.exists(out)
    if (is.null(summary) || !is_fitted) {
      return(summary)
    }
    structure(class = "tilth_fitted", list(
      parameters = parameter_frame(summary$parameters),
      summary = summary,
      draws = read_draws(folder),
      content = readBin(out, "raw", file.size(out))
    ))
  }

  parameter_frame <- function(parameters) {
    frame <- data.frame(row.names = names(parameters))
    for (name in names(parameters)) {
      fields <- Filter(function(value) length(value) == 1, parameters[[name]])
      for (field in names(fields)) frame[name, field] <- fields[[field]]
    }
    frame
  }

  read_draws <- function(folder) {
    paths <- file.path(folder, c("draws.nc", "draws.csv"))
    if (!file.exists(paths[1])) {
      return(NULL)
    }
    flags <- c("--group=posterior", "--json", paste0("--out=", paths[2]))
    if (execute(c("convert", paths[1], flags), folder)) invokeRestart("abort")
    read_frame(paths[2], NULL)
  }

  # Columns that came from `data` get their types back.
  read_frame <- function(path, data) {
    frame <- utils::read.csv(
      path, colClasses = "character", na.strings = character(),
      check.names = FALSE, blank.lines.skip = FALSE, encoding = "UTF-8"
    )
    for (name in names(frame)) {
      original <- if (is.data.frame(data)) data[[name]]
      frame[[name]] <- read_column(frame[[name]], original)
    }
    frame
  }

  read_column <- function(cells, original) {
    cells <- sub("^'('*[-=+@\t\n\r])", "\\1", cells)
    if (is.numeric(original)) cells[cells == "NaN"] <- ""
    rows <- match(cells, to_cells(original))
    if (!anyNA(rows)) {
      return(original[rows])
    }
    present <- cells[cells != ""]
    if (all(grepl(number_pattern, present))) {
      return(parse_numbers(cells))
    }
    times <- if (all(grepl(time_pattern, present))) read_times(cells, original)
    # A model's calendar can have days that R lacks, such as 30 February.
    if (sum(!is.na(times)) == length(present)) {
      return(times)
    }
    replace(cells, cells == "", NA)
  }

  read_times <- function(cells, original) {
    has_clock <- any(grepl("T", cells))
    if (!has_clock && !inherits(original, "POSIXt")) {
      return(as.Date(cells, "%Y-%m-%d"))
    }
    format <- if (has_clock) "%Y-%m-%dT%H:%M:%OS" else "%Y-%m-%d"
    times <- as.POSIXct(cells, tz = "UTC", format = format)
    if (inherits(original, "POSIXt")) {
      attr(times, "tzone") <- attr(original, "tzone")[1]
    }
    times
  }

  # TILTH_COMMAND, or else the nearest node_modules, or else the PATH.
  find_command <- function() {
    script <- "node_modules/tilth/dist/cli.js"
    wanted <- Sys.getenv("TILTH_COMMAND")
    if (wanted == "") wanted <- c(find_above(getwd(), script), "tilth")[1]
    found <- if (endsWith(wanted, ".js")) wanted else find_on_path(wanted)
    if (grepl("[.]cmd$", found, ignore.case = TRUE)) {
      # On Windows, npm installs a batch file, which only a shell could run.
      # This is the script that it starts.
      found <- c(find_above(dirname(found), script), "")[1]
    }
    if (!file.exists(found)) {
      fail("Cannot find ", wanted, ". Install Tilth with npm, or set ",
           "TILTH_COMMAND to the command's path.")
    }
    if (!endsWith(found, ".js")) {
      return(found)
    }
    if (find_on_path("node") == "") {
      fail("Tilth needs Node.js, and node is not on the PATH.")
    }
    c(find_on_path("node"), found)
  }

  # Sys.which would start a shell.
  find_on_path <- function(name) {
    folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep)[[1]]
    paths <- if (basename(name) == name) file.path(folders, name) else name
    if (.Platform$OS.type == "windows") {
      paths <- paste0(rep(paths, each = 3), c(".exe", ".cmd", ""))
    }
    c(paths[utils::file_test("-f", paths)], "")[1]
  }

  find_above <- function(folder, path) {
    if (file.exists(file.path(folder, path))) {
      return(file.path(folder, path))
    }
    if (dirname(folder) != folder) find_above(dirname(folder), path)
  }

  # Runs the command to its end, and says whether it was interrupted.
  execute <- function(arguments, folder) {
    command <- c(find_command(), arguments)
    process <- processx::process$new(
      command[1], command[-1], env = c("current", TILTH_STOP_WITH_STDIN = "1"),
      stdin = "|", stdout = file.path(folder, "stdout"), stderr = "|",
      encoding = "UTF-8", windows_hide_window = TRUE
    )
    on.exit(process$kill())
    failure <- tryCatch(relay(process, folder), interrupt = function(...) {
      close(process$get_input_connection())
      if (.Platform$OS.type == "unix") process$interrupt()
      relay(process, folder)
      NULL
    })
    status <- process$get_exit_status()
    if (is.null(failure) || status == 130) {
      return(TRUE)
    }
    if (nzchar(failure)) fail(failure)
    if (status != 0) fail("The command ended with the status ", status, ".")
    FALSE
  }

  # Passes on progress and warnings until the command ends, and gives its error
  # message.
  relay <- function(process, folder) {
    failure <- character()
    temporary <- paste0("\\Q", folder, "\\E[\\\\/](frame-\\w+[\\\\/])?")
    while (process$is_incomplete_error()) {
      process$poll_io(200)
      lines <- process$read_error_lines()
      lines <- lines[!grepl(paste0("^Wrote .*", temporary), lines, perl = TRUE)]
      for (line in gsub(temporary, "", lines, perl = TRUE)) {
        if (length(failure) > 0 || startsWith(line, "error: ")) {
          failure <- c(failure, line)
        } else if (startsWith(line, "warning: ")) {
          warn(sub("^warning: ", "", line))
        } else {
          message(line)
        }
      }
    }
    process$wait()
    sub("^error: ", "", paste(failure, collapse = "\n"))
  }

  mget(c(
    "run", "predict", "assimilate", "fit", "train", "sample", "explain", "save",
    "rescued"
  ))
})

print.tilth_fitted <- function(x, ...) {
  print(x$parameters, ...)
  invisible(x)
}
