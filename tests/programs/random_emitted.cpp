// Puts the nodal solution of each random circuit into its emitted residual, in each form and style.
// circuits.hpp includes the emitted code, and defines EACH_CIRCUIT.
#include "circuits.hpp"
#include "signature.hpp"

#include <cstdio>
#include <fstream>
#include <sstream>

namespace {

const double s = 0.7;

struct Solution {
    std::vector<double> x, v, i, e;
};

Solution read_solution(const std::string &path) {
    Solution solution;
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        std::istringstream words(line);
        std::string star, kind;
        double x = 0, v = 0, i = 0;
        words >> star >> kind >> x >> v >> i;
        if (kind == "node")
            solution.e.push_back(x);
        if (kind == "edge") {
            solution.x.push_back(x);
            solution.v.push_back(v);
            solution.i.push_back(i);
        }
    }
    return solution;
}

double distance(const std::vector<double> &a, const std::vector<double> &b) {
    double sum = a.size() == b.size() ? 0 : 1;
    for (std::size_t k = 0; k < a.size() && k < b.size(); k++)
        sum += std::fabs(a[k] - b[k]);
    return sum;
}

struct Outcome {
    double residual = 0, outputs = 0, power = 0, styles = 0;
    int other_signatures = 0;
};

template <typename Circuit> std::vector<double> residuals(const std::vector<double> &x) {
    std::vector<cphc_1::Rate> y(x.size()), f(x.size());
    std::vector<double> values(x.size());
    for (std::size_t k = 0; k < x.size(); k++)
        y[k] = cphc_1::Rate(x[k], s * x[k]);
    Circuit::residual(cphc_1::Rate(0, 1), y.data(), f.data(), nullptr);
    for (std::size_t k = 0; k < x.size(); k++)
        values[k] = f[k].x;
    return values;
}

template <typename Circuit>
void try_solution(const Solution &solution, const std::vector<double> &x, Outcome &outcome) {
    std::vector<double> dx = x, v(Circuit::edges), i(Circuit::edges), e(Circuit::nodes);
    for (double &rate : dx)
        rate *= s;
    outcome.residual += distance(residuals<Circuit>(x), std::vector<double>(x.size()));
    Circuit::observe(0, x.data(), dx.data(), v.data(), i.data(), e.data(), nullptr);
    outcome.outputs += distance(v, solution.v) + distance(i, solution.i) + distance(e, solution.e);
    double power = 0;
    for (std::size_t k = 0; k < v.size(); k++)
        power += v[k] * i[k];
    outcome.power += std::fabs(power);
}

template <typename Lines, typename Tables> void try_circuit(const char *path, Outcome &outcome) {
    const Solution solution = read_solution(path);
    std::vector<double> x, elsewhere;
    for (int k = 0; k < Lines::unknowns; k++) {
        const std::string name = Lines::unknown_name(k);
        const std::size_t edge = std::stoul(name.substr(name.find('(') + 2));
        x.push_back(solution.x.at(edge) * (name.back() == '\'' ? s : 1));
        elsewhere.push_back(std::sin(1.0 + k));
    }
    try_solution<Lines>(solution, x, outcome);
    try_solution<Tables>(solution, x, outcome);
    outcome.styles += distance(residuals<Lines>(elsewhere), residuals<Tables>(elsewhere));
    outcome.other_signatures += signature_of<Lines>() != signature_of<Tables>();
}

void report(bool passed, const char *name) {
    std::printf("%s %s\n", passed ? "ok" : "FAIL", name);
}

} // namespace

int main() try {
    Outcome outcome;
    int count = 0;
#define TRY_CIRCUIT(name, path)                                                                              \
    try_circuit<name##_lines::Circuit, name##_tables::Circuit>(path, outcome), count++;
    EACH_CIRCUIT(TRY_CIRCUIT)
    report(count >= 24 && outcome.residual < 1e-9,
           "each emitted residual has the solution of nodal analysis");
    report(outcome.outputs < 1e-9, "the emitted outputs are those of nodal analysis");
    report(outcome.power < 1e-9, "the power of all edges sums to zero");
    report(outcome.styles < 1e-10, "lines and tables give the same residuals");
    report(outcome.other_signatures == 0, "lines and tables give the same signature matrix");
} catch (const std::exception &failure) {
    std::printf("FAIL %s\n", failure.what());
}
