#include "condensing.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace arrowbench {
namespace {

constexpr double kNoSide = 1e30;
constexpr Int kWidth = VECTOR_WIDTH;
using Lanes [[gnu::vector_size(8 * kWidth)]] = double;

Lanes load(const double* from) {
    Lanes lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

Int padded(Int size) { return (size + kRowAlignment - 1) / kRowAlignment * kRowAlignment; }

/// The entry (i, j) is at data[i * down + j * across].
struct Left {
    const double* data;
    Int down, across;
};

template <class T>
struct Rows {
    T* data;
    Int stride;
};

enum Mode { kSet, kAdd, kSubtract };

template <Mode mode, int kRows, int kVectors>
void multiply_tile(Left a, Rows<const double> b, Rows<double> c, Int inner) {
    Lanes sums[kRows][kVectors] = {};
    for (Int k = 0; k < inner; ++k) {
        const double* row = b.data + k * b.stride;
        for (int i = 0; i < kRows; ++i) {
            const double factor = a.data[i * a.down + k * a.across];
            for (int j = 0; j < kVectors; ++j) sums[i][j] += factor * load(row + j * kWidth);
        }
    }
    for (int i = 0; i < kRows; ++i) {
        for (int j = 0; j < kVectors; ++j) {
            double* to = c.data + i * c.stride + j * kWidth;
            Lanes result = sums[i][j];
            if (mode != kSet) result = mode == kAdd ? load(to) + result : load(to) - result;
            std::memcpy(to, &result, sizeof result);
        }
    }
}

template <Mode mode, int kRows>
void multiply_rows(Left a, Rows<const double> b, Rows<double> c, Int inner, Int columns) {
    for (; columns > 2 * kWidth;
         columns -= 3 * kWidth, b.data += 3 * kWidth, c.data += 3 * kWidth) {
        multiply_tile<mode, kRows, 3>(a, b, c, inner);
    }
    if (columns > kWidth) return multiply_tile<mode, kRows, 2>(a, b, c, inner);
    if (columns > 0) multiply_tile<mode, kRows, 1>(a, b, c, inner);
}

/// c = ab, c += ab or c -= ab, with the columns rounded up to whole vectors.
template <Mode mode>
void multiply(Left a, Rows<const double> b, Rows<double> c, Int rows, Int inner, Int columns) {
    for (; rows >= 4; rows -= 4, a.data += 4 * a.down, c.data += 4 * c.stride) {
        multiply_rows<mode, 4>(a, b, c, inner, columns);
    }
    if (rows == 3) multiply_rows<mode, 3>(a, b, c, inner, columns);
    if (rows == 2) multiply_rows<mode, 2>(a, b, c, inner, columns);
    if (rows == 1) multiply_rows<mode, 1>(a, b, c, inner, columns);
}

double dot(const double* a, const double* b, Int size) {
    double sum = 0;
    for (Int i = 0; i < size; ++i) sum += a[i] * b[i];
    return sum;
}

/// The inverse of the Cholesky factor L of a matrix, whose lower triangle becomes L.
bool invert_factor(Rows<double> matrix, Int size, double* inverse) {
    for (Int i = 0; i < size; ++i) {
        double* row = matrix.data + i * matrix.stride;
        for (Int j = 0; j < i; ++j) {
            row[j] =
                (row[j] - dot(row, matrix.data + j * matrix.stride, j)) * inverse[j * size + j];
        }
        const double pivot = row[i] - dot(row, row, i);
        if (!(pivot > 1e-14 * row[i])) return false;
        const double scale = inverse[i * size + i] = 1 / std::sqrt(pivot);
        for (Int j = 0; j < i; ++j) {
            double sum = 0;
            for (Int k = j; k < i; ++k) sum += row[k] * inverse[k * size + j];
            inverse[i * size + j] = -scale * sum;
        }
    }
    return true;
}

}  // namespace

Condensing::Condensing(std::vector<Stage> stages, std::vector<Int> bounded, bool feedback)
    : stages_(std::move(stages)), bounded_(std::move(bounded)), feedback_(feedback) {
    Int tallest = 0, widest = 0;
    for (const Stage& stage : stages_) {
        qp.variables += stage.inputs;
        qp.limits += stage.bounds + stage.row_count;
        tallest = std::max({tallest, stage.size(), stage.row_count});
        widest = std::max(widest, stage.size());
    }
    const Int n = qp.variables;
    qp.simple = feedback ? 0 : n;
    qp.A.resize(qp.limits * n);
    qp.limits += qp.simple;
    qp.lower.resize(qp.limits);
    qp.upper.resize(qp.limits);
    qp.H.resize(n * n);
    qp.f.resize(n);

    width_ = padded(1 + n);
    const Int scratch = tallest * padded(std::max(width_, widest));
    Int total = scratch + kRowAlignment;
    for (const Stage& stage : stages_) {
        total +=
            stage.size() * width_ + (stage.size() + 2 * stage.inputs + 1) * padded(stage.size());
    }
    memory_.resize(total);
    double* next = memory_.data();
    next += -reinterpret_cast<std::uintptr_t>(next) % (8 * kRowAlignment) / 8;
    const auto take = [&](Int count) { return std::exchange(next, next + count); };
    scratch_ = take(scratch);
    Int first = 1;
    for (const Stage& stage : stages_) {
        const Int size = stage.size(), row = padded(size), inputs = stage.inputs;
        const Work work{
            first,    take(size * row), take(size * width_), take(inputs * row), take(inputs * row),
            take(row)};
        for (Int i = 0; i < inputs; ++i) work.W[(stage.states + i) * width_ + first + i] = 1;
        work_.push_back(work);
        first += inputs;
    }
}

bool Condensing::condense(const double* data, const double* lower, const double* upper) {
    qp.is_least_distance = feedback_;
    if (!backward(data)) return false;
    std::copy_n(lower, qp.limits, qp.lower.data());
    std::copy_n(upper, qp.limits, qp.upper.data());
    const Int* bounded = bounded_.data();
    Int limit = qp.simple;
    for (std::size_t k = 0; k < stages_.size(); ++k) {
        const Stage& stage = stages_[k];
        const Work& work = work_[k];
        const Int columns = work.first + stage.inputs;
        if (stage.parent < 0) {
            for (Int i = 0; i < stage.states; ++i) {
                work.W[i * width_] = data[stage.transition + i * kRowAlignment];
            }
        } else {
            const Int row = padded(stages_[stage.parent].size());
            work.W[0] = 1;
            times_w(data + stage.transition + row, stage.states - 1, stage.parent, work.W + width_);
        }
        if (feedback_) {
            double* inputs = work.W + stage.states * width_;
            multiply<kSet>({work.K, padded(stage.size()), 1}, {work.W, width_}, {inputs, width_},
                           stage.inputs, stage.states, work.first);
            for (Int i = 0; i < stage.inputs; ++i) {
                for (Int j = 0; j < stage.inputs; ++j) {
                    inputs[i * width_ + work.first + j] = work.E[j * stage.inputs + i];
                }
            }
        } else {
            add_cost(k);
        }
        for (Int i = 0; i < stage.bounds; ++i)
            add_limit(work.W + *bounded++ * width_, columns, limit++);
        times_w(data + stage.rows, stage.row_count, k, scratch_);
        for (Int i = 0; i < stage.row_count; ++i)
            add_limit(scratch_ + i * width_, columns, limit++);
    }
    return true;
}

void Condensing::expand(const double* data, const double* v, double* plan) {
    constexpr double kOne = 1;
    for (std::size_t k = 0; k < stages_.size(); ++k) {
        const Stage& stage = stages_[k];
        const Work& work = work_[k];
        const bool is_root = stage.parent < 0;
        const double* before = is_root ? &kOne : work_[stage.parent].w;
        const Int size = is_root ? 1 : stages_[stage.parent].size();
        for (Int i = 0; i < stage.states; ++i) {
            work.w[i] = dot(data + stage.transition + i * padded(size), before, size);
        }
        for (Int i = 0; i < stage.inputs; ++i) {
            double& input = work.w[stage.states + i] = v[i];
            if (!feedback_) continue;
            input = dot(work.K + i * padded(stage.size()), work.w, stage.states);
            for (Int j = i; j < stage.inputs; ++j) input += work.E[j * stage.inputs + i] * v[j];
        }
        v += stage.inputs;
        plan = std::copy_n(work.w + 1, stage.size() - 1, plan);
    }
}

bool Condensing::backward(const double* data) {
    for (std::size_t k = 0; k < stages_.size(); ++k) {
        const Int size = stages_[k].size();
        std::copy_n(data + stages_[k].hessian, size * padded(size), work_[k].M);
    }
    for (std::size_t k = stages_.size(); k-- > 0;) {
        const Stage& stage = stages_[k];
        if (feedback_ && !eliminate_inputs(stage, work_[k])) return false;
        if (stage.parent < 0) continue;
        const double* T = data + stage.transition;
        const Int size = stages_[stage.parent].size(), row = padded(size);
        multiply<kSet>({work_[k].M, padded(stage.size()), 1}, {T, row}, {scratch_, row},
                       stage.states, stage.states, size);
        multiply<kAdd>({T, 1, row}, {scratch_, row}, {work_[stage.parent].M, row}, size,
                       stage.states, size);
    }
    return true;
}

/// With Y = L⁻¹M_ux: K = −L⁻ᵀY, and M_xx becomes P = M_xx − YᵀY. `E` holds L⁻¹, the transpose of E.
bool Condensing::eliminate_inputs(const Stage& stage, const Work& work) {
    const Int nx = stage.states, nu = stage.inputs, row = padded(stage.size());
    double* input_rows = work.M + nx * row;
    for (Int i = 0; i < nu; ++i) {
        double* own = input_rows + i * row;
        const Int v = work.first - 1 + i;
        const bool is_linear = std::all_of(own + 1, own + nx + nu, [](double x) { return x == 0; });
        qp.H[v * qp.variables + v] = !is_linear;
        qp.f[v] = is_linear ? std::exchange(own[0], 0) : 0;
        if (is_linear) own[nx + i] = 1, qp.is_least_distance = false;
    }
    if (!invert_factor({input_rows + nx, row}, nu, work.E)) return false;
    multiply<kSet>({work.E, nu, 1}, {input_rows, row}, {scratch_, row}, nu, nu, nx);
    std::fill_n(work.K, nu * row, 0.0);
    multiply<kSubtract>({work.E, 1, nu}, {scratch_, row}, {work.K, row}, nu, nu, nx);
    multiply<kSubtract>({scratch_, 1, row}, {scratch_, row}, {work.M, row}, nx, nu, nx);
    return true;
}

/// left × W of stage k, over the columns that can be nonzero.
void Condensing::times_w(const double* left, Int rows, std::size_t k, double* out) const {
    const Stage& stage = stages_[k];
    const Int row = padded(stage.size()), first = work_[k].first;
    const Int inputs = feedback_ ? stage.inputs : 0;
    multiply<kSet>({left, row, 1}, {work_[k].W, width_}, {out, width_}, rows, stage.states + inputs,
                   first + inputs);
    for (Int i = 0; i < rows && !feedback_; ++i) {
        std::copy_n(left + i * row + stage.states, stage.inputs, out + i * width_ + first);
    }
}

void Condensing::add_cost(std::size_t k) {
    const Stage& stage = stages_[k];
    const Int n = qp.variables, before = work_[k].first - 1;
    times_w(work_[k].M + stage.states * padded(stage.size()), stage.inputs, k, scratch_);
    for (Int i = before; i < before + stage.inputs; ++i) {
        const double* row = scratch_ + (i - before) * width_;
        qp.f[i] = row[0];
        for (Int j = 0; j <= i; ++j) qp.H[i * n + j] = qp.H[j * n + i] = row[1 + j];
    }
}

/// A limit that no input reaches is left to the check of the answer.
void Condensing::add_limit(const double* row, Int columns, Int limit) {
    std::copy(row + 1, row + columns, qp.A.data() + (limit - qp.simple) * qp.variables);
    const bool reached = std::any_of(row + 1, row + columns, [](double x) { return x != 0; });
    qp.lower[limit] = reached ? qp.lower[limit] - row[0] : -kNoSide;
    qp.upper[limit] = reached ? qp.upper[limit] - row[0] : kNoSide;
}

}  // namespace arrowbench
