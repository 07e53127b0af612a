# The benchmark models as a modeller writes them in R: a loop over strategy, sample and cycle.
# Arguments and output are those of contenders.py.
arguments <- commandArgs(trailingOnly = TRUE)
draws <- as.matrix(read.csv(arguments[3]))
end_weights <- function(cycles, years, rate) c(0, (1 + rate)^-(seq_len(cycles) * years))
sick_weights <- c(1, rep(c(2, 4), 37), 1) / 3 * 1.03^-(0:75)

# Each model gives, for one sample and strategy, the rewards and the matrix of a cycle.
chronic <- function(p, on_drug) {
  mortality <- rep(c(0.0138, 0.0379, 0.0912, 0.1958), c(10, 10, 10, 15))
  list(
    cost = c(p$c_asymptomatic + on_drug * p$c_drug, p$c_progressive, 0),
    effect = c(p$u_asymptomatic, p$u_progressive, 0),
    matrix = function(cycle) {
      progress <- min(p$p_progress, 0.017) * cycle * (1 - on_drug * p$drug_effect)
      other <- mortality[cycle]
      die <- p$p_die_disease + other
      matrix(c(1 - progress - other, progress, other, 0, 1 - die, die, 0, 0, 1), 3, byrow = TRUE)
    }
  )
}

sick <- function(p, strategy, r_hd, r_s1s2) {
  k <- length(r_s1s2)
  s1 <- 1 + seq_len(k)
  treatment <- strategy %% 2 * p$c_a + strategy %/% 2 * p$c_b
  p_s1s2 <- 1 - exp(-r_s1s2 * if (strategy >= 2) p$hr_b else 1)
  list(
    cost = c(p$c_h, rep(p$c_s1 + treatment, k), p$c_s2 + treatment, 0),
    effect = c(p$u_h, rep(if (strategy %% 2) p$u_a else p$u_s1, k), p$u_s2, 0),
    matrix = function(cycle) {
      live <- exp(-r_hd(cycle) * c(1, p$hr_s1, p$hr_s2))
      m <- matrix(0, k + 3, k + 3)
      m[1, 1:2] <- live[1] * c(exp(-p$r_hs1), 1 - exp(-p$r_hs1))
      m[s1, 1] <- live[2] * (1 - exp(-p$r_s1h))
      m[s1, k + 2] <- live[2] * p_s1s2
      m[cbind(s1, pmin(s1 + 1, k + 1))] <- live[2] * (exp(-p$r_s1h) - p_s1s2)
      m[k + 2, k + 2] <- live[3]
      m[, k + 3] <- 1 - c(live[1], rep(live[2], k), live[3], 0)
      m
    }
  )
}

ladder <- function(p, dose) {
  column <- function(name, stages) unlist(p[paste0(name, stages)], use.names = FALSE)
  worse <- column("p_worse_", 0:27) * p$hr_drug^dose
  better <- column("p_better_", 1:28)
  hr <- column("hr_", 0:28)
  list(
    cost = c(column("c_", 0:28) + dose * p$c_drug, 0) / 12,
    effect = c(column("u_", 0:28), 0) / 12,
    matrix = function(cycle) {
      m <- matrix(0, 30, 30)
      m[cbind(1:28, 2:29)] <- worse
      m[cbind(2:29, 1:28)] <- better
      m[1:29, 30] <- 1 - exp(-0.002 * exp(0.08 * (cycle - 1) / 12) / 12 * hr)
      diag(m) <- 1 - rowSums(m)
      m
    }
  )
}

case <- switch(arguments[2],
  "bench-chronic" = list(model = chronic, strategies = 2, weights = end_weights(45, 1, 0.06)),
  "sick-sicker" = list(
    model = function(p, s) sick(p, s, function(cycle) p$r_hd, p$r_s1s2),
    strategies = 4, weights = sick_weights, constant = TRUE
  ),
  "tunnel" = list(
    model = function(p, s) {
      sick(p, s, function(cycle) 0.0008 * exp(0.08 * (cycle - 1)), diff((p$scale * 0:75)^p$shape))
    },
    strategies = 4, weights = sick_weights
  ),
  "ladder" = list(model = ladder, strategies = 5, weights = end_weights(600, 1 / 12, 0.035))
)

run <- function(model, strategies, weights, constant = FALSE) {
  costs <- effects <- matrix(0, nrow(draws), strategies)
  for (strategy in seq_len(strategies)) {
    for (sample in seq_len(nrow(draws))) {
      arm <- model(as.list(draws[sample, ]), strategy - 1)
      trace <- matrix(0, length(weights), length(arm$cost))
      trace[1, 1] <- 1
      for (cycle in seq_len(length(weights) - 1)) {
        if (cycle == 1 || !constant) transitions <- arm$matrix(cycle)
        trace[cycle + 1, ] <- trace[cycle, ] %*% transitions
      }
      costs[sample, strategy] <- sum(weights * trace %*% arm$cost)
      effects[sample, strategy] <- sum(weights * trace %*% arm$effect)
    }
  }
  c(costs[1, ], effects[1, ])
}

seconds <- system.time(first <- do.call(run, case))[["elapsed"]]
peak <- gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))
cat(seconds, peak, sprintf("%.15g", first), "\n")
