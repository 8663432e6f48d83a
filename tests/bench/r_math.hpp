#pragma once

// The functions that we compare with in R's standalone math library. Its own header defines macros
// with everyday names.

#ifdef COUNTDIST_HAS_RMATH
extern "C" {
double dpois(double x, double rate, int log);
double ppois(double x, double rate, int lower, int log);
double qpois(double level, double rate, int lower, int log);
double dnbinom_mu(double x, double size, double mu, int log);
double pnbinom_mu(double x, double size, double mu, int lower, int log);
double qnbinom_mu(double level, double size, double mu, int lower, int log);
}
#endif
