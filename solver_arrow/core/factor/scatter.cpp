#include "factor/scatter.hpp"

#include <algorithm>
#include <cstring>
#include <optional>

namespace solver_arrow {

Scatter::Scatter(std::span<const Place> places, Place first) {
    sort_out(places.size(), [&](std::size_t k) {
        const Move move{static_cast<Place>(k), places[k] - first};
        return places[k] == kNowhere ? std::nullopt : std::optional(move);
    });
}

Scatter::Scatter(std::span<const Move> moves) {
    sort_out(moves.size(), [&](std::size_t k) { return std::optional(moves[k]); });
}

template <class Moves>
void Scatter::sort_out(std::size_t count, Moves&& move_at) {
    for (std::size_t k = 0; k < count;) {
        const std::optional<Move> first = move_at(k);
        Place run = 1, stride = 0;
        for (; first && k + run < count; ++run) {
            const std::optional<Move> next = move_at(k + run);
            if (!next || next->from != first->from + run || next->to <= first->to) break;
            if (run == 1) stride = next->to - first->to;
            if (next->to != first->to + run * stride) break;
        }
        if (run < 4) {
            if (first) singles_.push_back(*first);
            ++k;
            continue;
        }
        const auto add_four = [&](Place i) {
            const Move move{first->from + i, first->to + i * stride};
            stride == 1 ? fours_.push_back(move) : strided_.push_back({move, stride});
        };
        Place done = 0;
        for (; done + 4 <= run; done += 4) add_four(done);
        // The last four may overlap those before.
        if (done < run && (stride == 1 || done + 3 == run)) add_four((done = run) - 4);
        k += done;
    }
    fours_.shrink_to_fit();
    strided_.shrink_to_fit();
    singles_.shrink_to_fit();
}

void Scatter::operator()(const double* values, double* to, double weight) const {
    const auto put_four = [=](Move move, std::size_t stride) {
        double four[4];
        std::memcpy(four, values + move.from, sizeof(four));
        for (std::size_t i = 0; i < 4; ++i) to[move.to + i * stride] = weight * four[i];
    };
    for (const Move move : fours_) put_four(move, 1);
    for (const auto [move, stride] : strided_) put_four(move, stride);
    for (const Move move : singles_) to[move.to] = weight * values[move.from];
}

bool Scatter::differs(const double* values, const double* to, double weight) const {
    const auto is_new = [=](Move move, std::size_t stride, std::size_t count) {
        bool found = false;
        for (std::size_t i = 0; i < count; ++i)
            found |= to[move.to + i * stride] != weight * values[move.from + i];
        return found;
    };
    return std::ranges::any_of(fours_, [&](Move move) { return is_new(move, 1, 4); }) ||
           std::ranges::any_of(strided_, [&](Strided s) { return is_new(s.first, s.stride, 4); }) ||
           std::ranges::any_of(singles_, [&](Move move) { return is_new(move, 1, 1); });
}

void Scatter::gather(double* values, const double* from) const {
    for (const Move move : fours_)
        std::memcpy(values + move.from, from + move.to, 4 * sizeof(double));
    for (const auto [move, stride] : strided_) {
        for (std::size_t i = 0; i < 4; ++i) values[move.from + i] = from[move.to + i * stride];
    }
    for (const Move move : singles_) values[move.from] = from[move.to];
}

}  // namespace solver_arrow
