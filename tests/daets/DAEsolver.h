// A stand-in for DAETS in the tests. It is not DAETS, but follows its published method (Nedialkov and Pryce,
// "Solving differential-algebraic equations by Taylor series", 2005): the signature matrix by overloading,
// the offsets, and then Taylor coefficients stage by stage with the system Jacobian.
// It prints the offsets on standard error, and throws if the initial values are not those they call for.
#ifndef TESTS_DAESOLVER_H
#define TESTS_DAESOLVER_H

#include "series.hpp"

#include <cstdio>
#include <string>

#define DAE_FCN(name) name<daets::Orders>, name<daets::Series>

namespace daets {

enum SolverExitFlag { success, singular, no_convergence, step_too_small };

// A vector that takes an int as its index.
template <typename T> struct Array : std::vector<T> {
    explicit Array(int size = 0, const T &value = T())
        : std::vector<T>(static_cast<std::size_t>(size), value) {}
    T &operator[](int k) { return this->data()[k]; }
    const T &operator[](int k) const { return this->data()[k]; }
};

using Vector = Array<double>;
using Matrix = Array<Vector>;

// Gaussian elimination with scaled partial pivoting. False if the matrix is singular.
inline bool solve(Matrix a, Vector &b) {
    const int n = static_cast<int>(b.size());
    Vector scale(n);
    for (int i = 0; i < n; i++)
        for (const double entry : a[i])
            scale[i] = std::fmax(scale[i], std::fabs(entry));
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k; i < n; i++)
            pivot = std::fabs(a[i][k]) / scale[i] > std::fabs(a[pivot][k]) / scale[pivot] ? i : pivot;
        if (!(std::fabs(a[pivot][k]) > 1e-20 * scale[pivot]))
            return false;
        std::swap(a[k], a[pivot]);
        std::swap(b[k], b[pivot]);
        std::swap(scale[k], scale[pivot]);
        for (int i = 0; i < n; i++) {
            const double factor = i == k ? 0 : a[i][k] / a[k][k];
            for (int j = k; j < n && factor != 0; j++)
                a[i][j] = j == k ? 0 : a[i][j] - factor * a[k][j];
            b[i] -= factor * b[k];
        }
    }
    for (int k = 0; k < n; k++)
        b[k] /= a[k][k];
    return true;
}

// A highest-value transversal, by longest augmenting paths (Bellman and Ford). Gives the row of each unknown.
inline Array<int> find_transversal(const Signature &sigma) {
    const int n = static_cast<int>(sigma.size());
    const int none = -1000000;
    Array<int> row_of(n, -1), unknown_of(n, -1);
    for (int start = 0; start < n; start++) {
        Array<int> gain(n, none), via(n, -1);
        for (int pass = 0; pass < n * (start + 1); pass++) {
            const int i = pass % (start + 1);
            if (i != start && gain[unknown_of[i]] == none)
                continue;
            const int base = i == start ? 0 : gain[unknown_of[i]] - sigma.data()[i].at(unknown_of[i]);
            for (const auto &entry : sigma.data()[i]) {
                via[entry.first] = base + entry.second > gain[entry.first] ? i : via[entry.first];
                gain[entry.first] = std::max(gain[entry.first], base + entry.second);
            }
        }
        int best = -1;
        for (int j = 0; j < n; j++)
            best = row_of[j] < 0 && gain[j] > (best < 0 ? none : gain[best]) ? j : best;
        if (best < 0)
            throw std::logic_error("the system is structurally singular");
        while (best >= 0) {
            row_of[best] = via[best];
            std::swap(unknown_of[row_of[best]], best);
        }
    }
    return row_of;
}

class DAEsolver;

class DAEsolution {
  public:
    explicit DAEsolution(const DAEsolver &) {}
    DAEsolution &setT(double time) {
        t = time;
        return *this;
    }
    DAEsolution &setX(int j, int order, double value) {
        values[{j, order}] = value;
        return *this;
    }
    double getX(int j, int order) const { return values.at({j, order}); }

  private:
    friend class DAEsolver;
    double t = 0;
    std::map<std::pair<int, int>, double> values;
};

class DAEsolver {
  public:
    DAEsolver(int size, Function<Orders> structure, Function<Series> numbers, void *param)
        : n(size), c(size), d(size), f(size) {
        find_offsets(find_signature(n, structure, param));
        recording() = &graph;
        Array<Series> x(n);
        const Series t(Op::time, 0, 0, 0.0);
        for (Series &variable : x)
            variable = Series(Op::variable, 0, 0, 0.0);
        numbers(t, x.data(), f.data(), param);
        recording() = nullptr;
    }

    void integrate(DAEsolution &solution, double end, SolverExitFlag &flag) {
        if (unit == 0)
            start(solution, end);
        for (flag = expand(solution.t); flag == success && solution.t < end; flag = expand(solution.t)) {
            const double h = std::fmin(step_size(), end - solution.t);
            if (!(solution.t + h > solution.t)) {
                flag = step_too_small;
                return;
            }
            shift(h);
            solution.t = h < end - solution.t ? solution.t + h : end;
        }
        for (int j = 0; j < n; j++)
            for (int order = 0; order <= d[j]; order++)
                solution.values[{j, order}] = term(j, order) / weight(order);
    }

  private:
    static const int order_limit = 18;

    double &term(int j, int order) { return graph.data()[1 + j].terms.data()[order]; }
    double residual(int i, int order) const { return graph.data()[f[i].node].terms.data()[order]; }
    double weight(int order) const {
        return std::pow(unit, order) / std::tgamma(order + 1);
    } // A term over its derivative.

    void find_offsets(const Signature &sigma) {
        const Array<int> row_of = find_transversal(sigma);
        for (Array<int> old(n, -1); old != c;) {
            old = c;
            for (int i = 0; i < n; i++)
                for (const auto &entry : sigma.data()[i])
                    d[entry.first] = std::max(d[entry.first], entry.second + c[i]);
            for (int j = 0; j < n; j++)
                c[row_of[j]] = d[j] - sigma.data()[row_of[j]].at(j);
        }
        highest = *std::max_element(d.begin(), d.end());
        for (const Array<int> *offsets : {&c, &d}) {
            std::string list;
            for (const int offset : *offsets)
                list += (list.empty() ? "" : ", ") + std::to_string(offset);
            std::fprintf(stderr, "%c [%s]\n", offsets == &c ? 'c' : 'd', list.c_str());
        }
    }

    // A driver gives orders up to d - 1 if it says that the system is quasilinear, and else up to d.
    void start(const DAEsolution &solution, double end) {
        unit = end > solution.t ? end - solution.t : 1e-6;
        is_quasilinear = solution.values.count({0, d[0]}) == 0;
        std::size_t wanted = 0;
        for (int j = 0; j < n; j++)
            for (int order = 0; order < d[j] + (is_quasilinear ? 0 : 1); order++, wanted++)
                term(j, order) = solution.values.at({j, order}) * weight(order);
        if (wanted != solution.values.size())
            throw std::logic_error("the driver set values that the offsets do not call for");
    }

    // Stage k > 0 is linear, with the system Jacobian as its matrix, so a large change gives that exactly.
    Matrix jacobian() {
        Matrix matrix(n, Vector(n));
        const double change = 1e60;
        for (int j = 0; j < n; j++) {
            term(j, d[j] + 1) += change;
            evaluate(graph, 0, highest + 1, unit);
            Vector moved(n);
            for (int i = 0; i < n; i++)
                moved[i] = residual(i, c[i] + 1);
            term(j, d[j] + 1) = 0;
            evaluate(graph, 0, highest + 1, unit);
            for (int i = 0; i < n; i++)
                matrix[i][j] =
                    (moved[i] - residual(i, c[i] + 1)) / change * weight(d[j] + 1) / weight(c[i] + 1);
        }
        return matrix;
    }

    // One Newton step of stage k. Where k < 0 there are fewer equations, and the step is the shortest.
    // Returns the largest change, relative to the terms; or -1 if the matrix is singular.
    double correct(const Matrix &matrix, int k) {
        evaluate(graph, 0, highest + k, unit);
        Vector step(n), scale(n);
        Matrix square(n, Vector(n));
        for (int i = 0; i < n; i++) {
            step[i] = k + c[i] < 0 ? 0 : residual(i, k + c[i]) / weight(k + c[i]);
            for (int j = 0; j < n && k + c[i] >= 0; j++)
                scale[j] = std::fmax(scale[j], std::fabs(matrix[i][j]));
        }
        const auto entry = [&](int i, int j) {
            return k + c[i] < 0 || scale[j] == 0 ? 0 : matrix[i][j] / scale[j];
        };
        for (int i = 0; i < n; i++)
            for (int m = 0; m < n; m++)
                for (int j = 0; j < (k < 0 ? n : 1); j++)
                    square[i][m] += k >= 0         ? entry(i, m)
                                    : k + c[i] < 0 ? (i == m ? 1 : 0)
                                                   : entry(i, j) * entry(m, j);
        if (!solve(square, step))
            return -1;
        double change = 0, size = 1e-300;
        for (int j = 0; j < n; j++) {
            double scaled = k >= 0 ? step[j] : 0;
            for (int i = 0; i < n && k < 0; i++)
                scaled += entry(i, j) * step[i];
            if (k + d[j] < 0 || scale[j] == 0)
                continue;
            term(j, k + d[j]) -= scaled / scale[j] * weight(k + d[j]);
            change = std::fmax(change, std::fabs(scaled));
            size = std::fmax(size, std::fabs(term(j, k + d[j]) / weight(k + d[j]) * scale[j]));
        }
        return change / std::fmax(size, 1e-6);
    }

    SolverExitFlag expand(double t) {
        graph[0].terms[0] = t;
        graph[0].terms[1] = unit;
        for (int j = 0; j < n; j++)
            for (int order = d[j] + 1; order <= most_terms; order++)
                term(j, order) = 0;
        Matrix matrix;
        for (int k = -*std::max_element(c.begin(), c.end()); k <= order_limit; k++) {
            for (int round = 0;; round++) {
                matrix = k <= 0 ? jacobian() : matrix;
                const double change = correct(matrix, k);
                if (change < 0)
                    return singular;
                if (k > 0 || change < 1e-9)
                    break;
                if (round == 50 || (k == 0 && round > 0 && is_quasilinear))
                    return no_convergence;
            }
        }
        return success;
    }

    // The last two terms of each unknown stay below 1e-13 of its largest.
    double step_size() {
        double h = 4;
        for (int j = 0; j < n; j++) {
            const double size = std::fabs(term(j, 0)) + std::fabs(term(j, 1)) + std::fabs(term(j, 2)) +
                                std::fabs(term(j, 3)) + 1e-22;
            for (int order = order_limit - 1; order <= order_limit; order++)
                h = std::fmin(h, std::pow(1e-13 * size / (std::fabs(term(j, order)) + 1e-300), 1.0 / order));
        }
        return h * unit;
    }

    // Moves each series on by h, by Horner's rule, and takes about that as the new unit.
    void shift(double h) {
        const double next_unit = std::fmax(h, unit / 4);
        for (int j = 0; j < n; j++) {
            for (int first = 0; first <= d[j]; first++)
                for (int order = order_limit + d[j] - 1; order >= first; order--)
                    term(j, order) += h / unit * term(j, order + 1);
            for (int order = 0; order <= d[j]; order++)
                term(j, order) *= std::pow(next_unit / unit, order);
        }
        unit = next_unit;
    }

    int n, highest = 0;
    Array<int> c, d;
    Array<Series> f;
    Graph graph;
    double unit = 0;
    bool is_quasilinear = false;
};

} // namespace daets

#endif
