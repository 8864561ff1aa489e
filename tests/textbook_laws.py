"""Named lifetime laws as textbooks write them: the scipy.stats law, its cdf, and its hazard."""

import math

from scipy import stats


def phi(z):
    return f"0.5*(1+erf(({z})/sqrt(2)))"


def normal(z):
    return f"exp(-({z})^2/2)/sqrt(2*pi)"


def ratio(density, cdf):
    """The cdf, and the hazard as f / (1 − F)."""
    return cdf, f"({density})/(1-({cdf}))"


def after(start):
    """0 before a time, and 1 from a moment later."""
    return f"max(0,sign(t-{start}))"


_FATIGUE = "(sqrt(t/900)-sqrt(900/t))/0.6"

TEXTBOOK = {
    "exponential": (stats.expon(scale=1000), "1-exp(-t/1000)", "1/1000"),
    "rayleigh": (stats.rayleigh(scale=800), "1-exp(-t^2/(2*800^2))", "t/800^2"),
    "weibull": (stats.weibull_min(1.7, scale=900), "1-exp(-(t/900)^1.7)", "1.7/900*(t/900)^0.7"),
    "infant weibull": (stats.weibull_min(0.5, scale=900), "1-exp(-sqrt(t/900))", "0.5/900*(t/900)^-0.5"),
    "shifted weibull": (
        stats.weibull_min(2, 200, 800), "1-exp(-(max(0,t-200)/800)^2)", "2*max(0,t-200)/800^2"),
    "erlang 2": (stats.gamma(2, scale=500), "1-(1+0.002*t)*exp(-0.002*t)", "0.002^2*t/(1+0.002*t)"),
    "erlang 4": (
        stats.gamma(4, scale=250),
        "1-exp(-t/250)*(1+t/250+(t/250)^2/2+(t/250)^3/6)",
        "(t/250)^3/6/250/(1+t/250+(t/250)^2/2+(t/250)^3/6)"),
    "gamma": (
        stats.gamma(2.5, scale=400),
        "lowergamma(2.5,t/400)/gamma(2.5)",
        "(t/400)^1.5*exp(-t/400)/400/uppergamma(2.5,t/400)"),
    "lognormal": (
        stats.lognorm(0.6, scale=math.exp(6.5)),
        *ratio(f"{normal('(ln(t)-6.5)/0.6')}/(0.6*t)", phi("(ln(t)-6.5)/0.6"))),
    "half normal": (
        stats.halfnorm(scale=1200), *ratio(f"2*{normal('t/1200')}/1200", "erf(t/(1200*sqrt(2)))")),
    "truncated normal": (
        stats.truncnorm(-3, math.inf, 900, 300),
        f"({phi('(t-900)/300')}-{phi('-3')})/(1-{phi('-3')})",
        f"{normal('(t-900)/300')}/300/(1-{phi('(t-900)/300')})"),
    "maxwell": (
        stats.maxwell(scale=600),
        *ratio("sqrt(2/pi)*t^2*exp(-t^2/(2*600^2))/600^3",
               "erf(t/(600*sqrt(2)))-sqrt(2/pi)*t/600*exp(-t^2/(2*600^2))")),
    "inverse gaussian": (
        stats.invgauss(0.5, scale=2000),
        *ratio("sqrt(2000/(2*pi*t^3))*exp(-2000*(t-1000)^2/(2*1000^2*t))",
               f"{phi('sqrt(2000/t)*(t/1000-1)')}+exp(4)*{phi('-sqrt(2000/t)*(t/1000+1)')}")),
    "birnbaum saunders": (
        stats.fatiguelife(0.6, scale=900),
        *ratio(f"(sqrt(t/900)+sqrt(900/t))/(2*0.6*t)*{normal(_FATIGUE)}", phi(_FATIGUE))),
    "levy": (stats.levy(scale=400), *ratio("sqrt(400/(2*pi))*exp(-200/t)/t^1.5", "erfc(sqrt(200/t))")),
    "gompertz": (stats.gompertz(0.2, scale=500), "1-exp(-0.2*(exp(t/500)-1))", "0.2/500*exp(t/500)"),
    "exponential power": (
        stats.exponpow(0.7, scale=1500), "1-exp(1-exp((t/1500)^0.7))", "0.7/1500*(t/1500)^-0.3*exp((t/1500)^0.7)"),
    "exponentiated weibull": (
        stats.exponweib(3, 0.8, scale=400),
        *ratio("3*0.8/400*(t/400)^-0.2*exp(-(t/400)^0.8)*(1-exp(-(t/400)^0.8))^2", "(1-exp(-(t/400)^0.8))^3")),
    "generalised exponential": (
        stats.exponweib(2.5, 1, scale=600),
        *ratio("2.5/600*exp(-t/600)*(1-exp(-t/600))^1.5", "(1-exp(-t/600))^2.5")),
    "log-logistic": (stats.fisk(3, scale=800), "1/(1+(t/800)^-3)", "3/800*(t/800)^2/(1+(t/800)^3)"),
    "half logistic": (
        stats.halflogistic(scale=700), "(1-exp(-t/700))/(1+exp(-t/700))", "1/700/(1+exp(-t/700))"),
    "half cauchy": (stats.halfcauchy(scale=800), *ratio("2/(pi*800*(1+(t/800)^2))", "2/pi*atan(t/800)")),
    "lomax": (stats.lomax(3.5, scale=2500), "1-(1+t/2500)^-3.5", "3.5/(2500+t)"),
    "pareto": (stats.pareto(3, scale=500), "max(0,1-(500/t)^3)", f"3/t*{after(500)}"),
    "burr": (stats.burr12(2, 1.5, scale=1000), "1-(1+(t/1000)^2)^-1.5", "3*t/1000^2/(1+(t/1000)^2)"),
    "dagum": (
        stats.burr(3, 0.7, scale=1000),
        *ratio("2.1/t*(t/1000)^2.1/(1+(t/1000)^3)^1.7", "(1+(t/1000)^-3)^-0.7")),
    "frechet": (
        stats.invweibull(3, scale=700), *ratio("3/700*(t/700)^-4*exp(-(t/700)^-3)", "exp(-(t/700)^-3)")),
    "inverse gamma": (
        stats.invgamma(3, scale=2000),
        *ratio("2000^3/2*t^-4*exp(-2000/t)", "exp(-2000/t)*(1+2000/t+(2000/t)^2/2)")),
    "uniform": (stats.uniform(0, 2000), "min(1,t/2000)", "1/(2000-t)"),
    "power": (stats.powerlaw(2.5, scale=1500), "min(1,(t/1500)^2.5)", "2.5*t^1.5/(1500^2.5-t^2.5)"),
    "bounded pareto": (stats.genpareto(-0.4, scale=1200), "1-max(0,1-0.4*t/1200)^2.5", "1/(1200-0.4*t)"),
    "triangular": (
        stats.triang(0.25, 0, 2000),
        "min(t,500)^2/(2000*500)+(1500^2-(2000-min(2000,max(t,500)))^2)/(2000*1500)",
        "min(2*t/(2000*500),2*(2000-t)/(2000*1500))"
        "/(1-min(t,500)^2/(2000*500)-(1500^2-(2000-max(t,500))^2)/(2000*1500))"),
    "truncated exponential": (
        stats.truncexpon(2, scale=1000), "min(1,(1-exp(-t/1000))/(1-exp(-2)))", "1/1000/(1-exp(t/1000-2))"),
    "log-uniform": (
        stats.loguniform(100, 3000), "min(1,max(0,ln(t/100)/ln(30)))", f"{after(100)}/(t*ln(3000/t))"),
}  # fmt: skip
