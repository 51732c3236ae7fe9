// SUNDIALS IDA with KLU, as the integrator of a program from cphc --main=ida. The options, the start-up,
// the events and the output are those of libcph.a, which itself does not need SUNDIALS.
#ifndef CPH_IDA_HPP
#define CPH_IDA_HPP

#include "cph.hpp"

#include <algorithm>
#include <cmath>
#include <ida/ida.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_sparse.h>

namespace cph {
namespace detail {

class Ida {
  public:
    explicit Ida(cph_dae *equations) : dae(equations) {}
    Ida(const Ida &) = delete;
    Ida &operator=(const Ida &) = delete;

    ~Ida() {
        IDAFree(&memory);
        SUNLinSolFree(linear_solver);
        SUNMatDestroy(matrix);
        for (N_Vector vector : {x, dx, scratch, other_scratch})
            N_VDestroy(vector);
        SUNContext_Free(&context);
    }

    bool prepare() {
#if SUNDIALS_VERSION_MAJOR >= 7
        if (SUNContext_Create(SUN_COMM_NULL, &context) != 0 || SUNContext_ClearErrHandlers(context) != 0)
            return false;
#else
        if (SUNContext_Create(nullptr, &context) != 0)
            return false;
#endif
        for (N_Vector *vector : {&x, &dx, &scratch, &other_scratch}) {
            *vector = N_VNew_Serial(dae->size, context);
            if (*vector == nullptr)
                return false;
            N_VConst(0.0, *vector);
        }
        memory = IDACreate(context);
        matrix = SUNSparseMatrix(dae->size, dae->size, dae->column_start[dae->size], CSC_MAT, context);
        if (memory == nullptr || matrix == nullptr)
            return false;
        linear_solver = SUNLinSol_KLU(x, matrix, context);
#if SUNDIALS_VERSION_MAJOR < 7
        IDASetErrFile(memory, nullptr);
#endif
        return linear_solver != nullptr && IDAInit(memory, residual, 0.0, x, dx) == 0 &&
               IDASetUserData(memory, dae) == 0 && IDAWFtolerances(memory, weights) == 0 &&
               IDASetLinearSolver(memory, linear_solver, matrix) == 0 && IDASetJacFn(memory, jacobian) == 0 &&
               IDASetMaxErrTestFails(memory, 40) == 0 && IDASetMaxConvFails(memory, 40) == 0;
    }

    bool restart(double t, const double *values, const double *rates) {
        std::copy(values, values + dae->size, N_VGetArrayPointer(x));
        std::copy(rates, rates + dae->size, N_VGetArrayPointer(dx));
        now = t;
        return IDAReInit(memory, t, x, dx) == 0;
    }

    bool advance(double end, double max_step, double *t) {
        IDASetStopTime(memory, end);
        IDASetMaxStep(memory, max_step);
        if (IDASolve(memory, end, t, x, dx, IDA_ONE_STEP) >= 0 && *t > now) {
            now = *t;
            return true;
        }
        IDAGetEstLocalErrors(memory, scratch);
        IDAGetErrWeights(memory, other_scratch);
        N_VProd(scratch, other_scratch, scratch);
        N_VAbs(scratch, scratch);
        const double *const errors = N_VGetArrayPointer(scratch);
        dae->worst = static_cast<int32_t>(std::max_element(errors, errors + dae->size) - errors);
        return false;
    }

    bool interpolate(double t, double *values, double *rates) {
        if (IDAGetDky(memory, t, 0, scratch) != 0 || IDAGetDky(memory, t, 1, other_scratch) != 0)
            return false;
        std::copy_n(N_VGetArrayPointer(scratch), dae->size, values);
        std::copy_n(N_VGetArrayPointer(other_scratch), dae->size, rates);
        return true;
    }

  private:
    static int residual(double t, N_Vector values, N_Vector rates, N_Vector f, void *data) {
        auto *const equations = static_cast<cph_dae *>(data);
        return equations->residual(equations, t, N_VGetArrayPointer(values), N_VGetArrayPointer(rates),
                                   N_VGetArrayPointer(f)) != 0
                   ? 0
                   : 1;
    }

    static int jacobian(double t, double s, N_Vector values, N_Vector rates, N_Vector, SUNMatrix result,
                        void *data, N_Vector, N_Vector, N_Vector) {
        auto *const equations = static_cast<cph_dae *>(data);
        std::copy_n(equations->column_start, equations->size + 1, SUNSparseMatrix_IndexPointers(result));
        std::copy_n(equations->row, equations->column_start[equations->size],
                    SUNSparseMatrix_IndexValues(result));
        equations->jacobian(equations, t, N_VGetArrayPointer(values), N_VGetArrayPointer(rates), s,
                            SUNSparseMatrix_Data(result));
        equations->factorisations++;
        return 0;
    }

    static int weights(N_Vector values, N_Vector result, void *data) {
        const auto *const equations = static_cast<const cph_dae *>(data);
        for (int32_t k = 0; k < equations->size; k++)
            NV_Ith_S(result, k) = 1.0 / (equations->absolute_tolerance[k] +
                                         equations->relative_tolerance * std::fabs(NV_Ith_S(values, k)));
        return 0;
    }

    cph_dae *dae;
    double now = 0.0;
    SUNContext context = nullptr;
    N_Vector x = nullptr, dx = nullptr, scratch = nullptr, other_scratch = nullptr;
    SUNMatrix matrix = nullptr;
    SUNLinearSolver linear_solver = nullptr;
    void *memory = nullptr;
};

} // namespace detail

inline const cph_method *ida() {
    using detail::Ida;
    static const cph_method method = {[](cph_dae *dae) -> void * {
                                          Ida *const state = new (std::nothrow) Ida(dae);
                                          if (state == nullptr || state->prepare())
                                              return state;
                                          delete state;
                                          return nullptr;
                                      },
                                      [](void *state) { delete static_cast<Ida *>(state); },
                                      [](void *state, double t, const double *x, const double *dx) -> int {
                                          return static_cast<Ida *>(state)->restart(t, x, dx);
                                      },
                                      [](void *state, double end, double max_step, double *t) -> int {
                                          return static_cast<Ida *>(state)->advance(end, max_step, t);
                                      },
                                      [](void *state, double t, double *x, double *dx) -> int {
                                          return static_cast<Ida *>(state)->interpolate(t, x, dx);
                                      }};
    return &method;
}

} // namespace cph

#endif
