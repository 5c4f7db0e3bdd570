#include "types/data.hpp"

namespace solver_arrow {
namespace {

SparseView view_of(const SparseMatrix& m) { return m.view(); }
std::span<const double> view_of(const std::vector<double>& vector) { return vector; }

template <class T>
std::vector<T> copy_of(std::span<const T> values) {
    return {values.begin(), values.end()};
}
SparseMatrix copy_of(const SparseView& m) {
    return {m.rows, m.cols, copy_of(m.start), copy_of(m.index), copy_of(m.value)};
}

template <class To, class From, class Convert>
To convert_parts(const From& d, Convert&& convert) {
    const auto part = [&](const auto& given) {
        return given ? std::optional(convert(*given)) : std::nullopt;
    };
    return {part(d.P),   part(d.A),   part(d.G),   part(d.c),  part(d.b),
            part(d.h_l), part(d.h_u), part(d.x_l), part(d.x_u)};
}

}  // namespace

DataView DataView::of(const Data& data) {
    return convert_parts<DataView>(data, [](const auto& part) { return view_of(part); });
}

Data DataView::copy() const {
    return convert_parts<Data>(*this, [](const auto& part) { return copy_of(part); });
}

}  // namespace solver_arrow
