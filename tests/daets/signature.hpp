// Finds a signature matrix by overloading, as DAETS does. The scalar has only what DAETS's has.
#ifndef TESTS_SIGNATURE_HPP
#define TESTS_SIGNATURE_HPP

#include <algorithm>
#include <map>
#include <vector>

namespace daets {

// Declares all that emitted code may do with a scalar, in terms of binary() and unary().
#define DAETS_BINARY(Scalar, sign, name)                                                                     \
    inline Scalar operator sign(const Scalar &a, const Scalar &b) {                                          \
        return binary(Op::name, a, b);                                                                       \
    }                                                                                                        \
    inline Scalar operator sign(const Scalar &a, double b) {                                                 \
        return binary(Op::name, a, Scalar(b));                                                               \
    }                                                                                                        \
    inline Scalar operator sign(double a, const Scalar &b) {                                                 \
        return binary(Op::name, Scalar(a), b);                                                               \
    }
#define DAETS_UNARY(Scalar, name)                                                                            \
    inline Scalar name(const Scalar &a) {                                                                    \
        return unary(Op::name, a, 0.0);                                                                      \
    }
#define DAETS_OPERATIONS(Scalar)                                                                             \
    DAETS_BINARY(Scalar, +, add)                                                                             \
    DAETS_BINARY(Scalar, -, subtract)                                                                        \
    DAETS_BINARY(Scalar, *, multiply)                                                                        \
    DAETS_BINARY(Scalar, /, divide)                                                                          \
    DAETS_UNARY(Scalar, sin)                                                                                 \
    DAETS_UNARY(Scalar, cos)                                                                                 \
    DAETS_UNARY(Scalar, tan)                                                                                 \
    DAETS_UNARY(Scalar, asin)                                                                                \
    DAETS_UNARY(Scalar, acos)                                                                                \
    DAETS_UNARY(Scalar, atan)                                                                                \
    DAETS_UNARY(Scalar, exp)                                                                                 \
    DAETS_UNARY(Scalar, log)                                                                                 \
    DAETS_UNARY(Scalar, sqrt)                                                                                \
    inline Scalar operator-(const Scalar &a) {                                                               \
        return 0.0 - a;                                                                                      \
    }                                                                                                        \
    inline Scalar pow(const Scalar &a, double k) {                                                           \
        return unary(Op::pow, a, k);                                                                         \
    }                                                                                                        \
    Scalar pow(const Scalar &, int) = delete;                                                                \
    inline Scalar Diff(const Scalar &a, int order) {                                                         \
        return order == 0 ? a : Diff(unary(Op::diff, a, 0.0), order - 1);                                    \
    }

enum class Op {
    constant,
    time,
    variable,
    add,
    subtract,
    multiply,
    divide,
    sin,
    cos,
    tan,
    asin,
    acos,
    atan,
    exp,
    log,
    sqrt,
    pow,
    diff
};

// The highest derivative of each unknown that a value depends on.
struct Orders {
    std::map<int, int> of;
    Orders() = default;
    Orders(double) {}
    Orders(int) = delete;
};

inline Orders binary(Op, Orders a, const Orders &b) {
    for (const auto &entry : b.of)
        a.of[entry.first] = std::max(a.of[entry.first], entry.second);
    return a;
}

inline Orders unary(Op op, Orders a, double) {
    for (auto &entry : a.of)
        entry.second += op == Op::diff ? 1 : 0;
    return a;
}

DAETS_OPERATIONS(Orders)

using Signature = std::vector<std::map<int, int>>;
template <typename T> using Function = void (*)(T, const T *, T *, void *);

inline Signature find_signature(int size, Function<Orders> fcn, void *param) {
    std::vector<Orders> x(static_cast<std::size_t>(size)), f(x.size());
    for (int j = 0; j < size; j++)
        x[static_cast<std::size_t>(j)].of[j] = 0;
    fcn(Orders(0.0), x.data(), f.data(), param);
    Signature rows;
    for (const Orders &row : f)
        rows.push_back(row.of);
    return rows;
}

} // namespace daets

template <typename Circuit> daets::Signature signature_of() {
    typename Circuit::Values values;
    return daets::find_signature(Circuit::unknowns, Circuit::template residual<daets::Orders>, &values);
}

#endif
