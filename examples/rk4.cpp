// Integrates the explicit ODE with the classical Runge-Kutta method, and prints each node's potential at the
// end.
//   cphc --form=ode rlc.cir -o ode.hpp
#include "ode.hpp"

#include <array>
#include <cstdio>

using State = std::array<double, Circuit::unknowns>;

static State slope(double t, State s, double h, const State &along) {
    for (std::size_t k = 0; k < s.size(); k++)
        s[k] += h * along[k];
    State ds{};
    rhs(t + h, s.data(), ds.data(), nullptr);
    return ds;
}

int main(int argc, char **argv) try {
    const int steps = 10000;
    const double h = (argc > 1 ? std::stod(argv[1]) : 20.0) / steps;
    State s{};
    Circuit::initial_guess(s.data(), nullptr);
    for (int n = 0; n < steps; n++) {
        const State a = slope(n * h, s, 0.0, s), b = slope(n * h, s, h / 2, a), c = slope(n * h, s, h / 2, b),
                    d = slope(n * h, s, h, c);
        for (std::size_t k = 0; k < s.size(); k++)
            s[k] += h / 6 * (a[k] + 2 * b[k] + 2 * c[k] + d[k]);
    }
    double v[Circuit::edges], i[Circuit::edges], e[Circuit::nodes];
    Circuit::observe(steps * h, s.data(), slope(steps * h, s, 0.0, s).data(), v, i, e, nullptr);
    for (int node = 1; node < Circuit::nodes; node++)
        std::printf("v(%s) = %.9f\n", Circuit::node_name(node).c_str(), e[node]);
} catch (const std::exception &failure) {
    std::fprintf(stderr, "%s\n", failure.what());
    return 1;
}
