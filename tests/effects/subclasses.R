# Writes subclasses.csv, made-up people as MatchIt subclassifies them, and prints its weighted difference.
library(MatchIt)
set.seed(1)
people <- data.frame(x = round(rnorm(200), 2))
people$z <- rbinom(200, 1, plogis(people$x - 0.5))
people$y <- round(people$x + people$z * (1 + people$x) + rnorm(200), 2)
matched <- match.data(matchit(z ~ x, people, method = "subclass", subclass = 4))
write.csv(matched[c("z", "y", "weights", "subclass")], "subclasses.csv", row.names = FALSE, quote = FALSE)
print(coef(lm(y ~ z, matched, weights = weights))["z"], digits = 12)
