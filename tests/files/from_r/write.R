# Writes the other files of this folder: Rscript write.R
d <- data.frame(y = factor(c(30, 4, 100, 4, 9)), z = c(TRUE, FALSE, FALSE, TRUE, NA), n = c(1L, NA, 3:5))
d$set <- structure(factor(c(a = "1.1", b = "1.1", c = "1.10", d = "1.10", e = NA)),
                   class = c("optmatch", "factor"), call = quote(pairmatch(z ~ x)))
d$scaled <- scale(1:5); d$listed <- I(list(1, 2, 3, 4, 5:6)); d$day <- as.Date("2024-05-01")
d$rank <- ordered(c("low", "high", "low", NA, "mid"), c("low", "mid", "high"))
rownames(d) <- paste0("u", 1:5)
saveRDS(d, "a.rds"); saveRDS(d, "b.rds", compress = "xz", version = 2); saveRDS(d, "c.rds", ascii = TRUE)
fit <- lm(n ~ 1, d); save(fit, d, file = "d.rda", compress = "bzip2")
write.csv(d[1:4], "e.csv"); write.csv2(d[1:4], "f.csv"); write.table(d[1:4], "g.txt")
wide <- matrix(1:6, 2); other <- data.frame(a = 7:8); save(d, other, wide, file = "several.rda")
saveRDS(fit, "model.rds"); saveRDS(data.frame(a = 1, a = 2, check.names = FALSE), "twice.rds")
