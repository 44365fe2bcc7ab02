# Writes the other files of this folder: Rscript write.R
suppressMessages({library(haven); library(survival); library(tibble)})
d <- data.frame(set = c(1, 1, 2, 2), z = c(1, 0, 1, 0), y = c(12.5, 3, 7, 0))
with_y <- function(y) {d$y <- y; d}
l <- d; attr(l$y, "label") <- "Stay in hospital"; l$day <- as.Date("2024-05-01") + c(0, 1, 1e9, NA)
saveRDS(l, "label.rds"); write_dta(l, "label.dta"); write_sav(l, "label.sav")
write_sas(l, "label.sas7bdat")
write_xpt(l, "label.xpt", name = "a"); write_xpt(l, "label5.xpt", name = "a", version = 5)

t <- tibble(set = factor(c(a = 1, b = 1, c = 2, d = 2, e = NA)),
            z = c(a = 1L, b = 0L, c = 1L, d = 0L, e = NA),
            y = c(d$y, NA), ok = c(a = TRUE, b = NA, c = TRUE, d = TRUE, e = TRUE), f = list(sum, 1, 2, 3, 4),
            inner = tibble(a = 1:5), m = matrix(1:10, 5), when = as.POSIXlt("2024-05-01"))
saveRDS(t, "tibble.rds"); t$set <- as.character(c(1L, 1L, 2L, 2L, NA)); saveRDS(t, "spelled.rds")
t$bytes <- as.raw(1:5); saveRDS(t, "bytes.rds")
saveRDS(cbind(d, a = 1, a = 2), "twice.rds")
fit <- glm(z ~ y, binomial, d); cox <- coxph(Surv(y + 1, z) ~ set, d)
f <- compiler::cmpfun(function(x) x + 1)
places <- list(.BaseNamespaceEnv, as.environment("package:stats"), as.raw(1:3))
suppressWarnings(save(fit, cox, f, places, d, file = "models.rda"))

text <- labelled_spss(c("12.5", "99", "7", "0"), c(Refused = "99"), na_values = "99")
codes <- labelled_spss(c(12.5, 998, 7, 0), c(Missing = 998, Missing = 999), na_range = c(998, 999))
saveRDS(with_y(text), "text.rds"); write_sav(with_y(text), "text.sav")
saveRDS(with_y(codes), "codes.rds"); write_sav(with_y(codes), "codes.sav")
tagged <- with_y(labelled(c(12.5, tagged_na("a"), 7, 0), c(Refused = tagged_na("a"))))
saveRDS(tagged, "tagged.rds"); write_dta(tagged, "tagged.dta")
shared <- with_y(labelled(c(12.5, 998, 7, 999), c(Missing = 998, Missing = 999)))
saveRDS(shared, "shared.rds"); write_dta(shared, "shared.dta"); write_sav(shared, "shared.sav")
shared <- with_y(labelled(c("12.5", "998", "7", "999"), c(Missing = "998", Missing = "999")))
saveRDS(shared, "shared_text.rds"); write_sav(shared, "shared_text.sav")

saveRDS(with_y(as.difftime(d$y, units = "weeks")), "weeks.rds")
write.csv(with_y(format(as.difftime(d$y, units = "weeks"))), "weeks.csv")
clock <- with_y(hms::hms(days = d$y))
write_sav(clock, "days.sav"); write_xpt(clock, "days.xpt", name = "a"); readr::write_csv(clock, "days.csv")
saveRDS(clock, "seconds.rds")
# The slots of lubridate's class.
setClass("Period", contains = "numeric",
         representation(year = "numeric", month = "numeric", day = "numeric",
                        hour = "numeric", minute = "numeric"))
o <- rep(0, 4)
period <- new("Period", o, year = o, month = o, day = c(12, 3, 7, 0), hour = c(12, 0, 0, 0), minute = o)
saveRDS(structure(list(set = d$set, z = d$z, y = period), class = "data.frame", row.names = 1:4), "days.rds")
s <- with_y(Surv(d$y, c(1, 0, 0, 1))); saveRDS(s, "surv.rds")
saveRDS(with_y(Surv(d$y, c(1, 0, 0, 1), type = "left")), "left.rds")
