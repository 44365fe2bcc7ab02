# Writes training.csv: a made-up study, matched by MatchIt. Run it from this folder: Rscript training.R
library(MatchIt)
set.seed(3)

n <- 1400
people <- data.frame(age = round(runif(n, 20, 55)), school = sample(8:16, n, replace = TRUE))
need <- -0.06 * (people$age - 37) - 0.25 * (people$school - 12)
people$trained <- rbinom(n, 1, plogis(-1.9 + need))

# Training helps most those who are most likely to get it, and most others not at all. Nothing is hidden.
gain <- 8 * rbinom(n, 1, plogis(3 * (need - 0.5))) * rexp(n)^0.5
people$earnings <- round(pmax(24 - 2 * need + rnorm(n, 0, 5) + gain * people$trained, 0), 1)

found <- matchit(trained ~ age + school, people, ratio = 2.5, min.controls = 1, max.controls = 6)
matched <- match.data(found)
write.csv(matched[names(matched) != "distance"], "training.csv", row.names = FALSE, quote = FALSE)
cat("The true effect on the treated:", mean(gain[people$trained == 1]), "\n")
print(coef(lm(earnings ~ trained, matched, weights = weights))["trained"], digits = 12)
