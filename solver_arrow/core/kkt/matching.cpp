#include "kkt/matching.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace solver_arrow {
namespace {

constexpr double kFar = std::numeric_limits<double>::infinity();
constexpr Index kUnseen = -1, kSettled = -2;

}  // namespace

Matching::Matching(Index size) {
    for (auto* vector : {&of_row_, &of_column_, &distance_}) vector->reserve(size);
    for (auto* vector :
         {&column_of_, &row_of_, &reached_from_, &reached_, &heap_, &place_in_heap_}) {
        vector->reserve(size);
    }
}

const std::vector<double>& Matching::exponents(Index size, const Column& column) {
    of_row_.assign(size, 0);
    of_column_.assign(size, 0);
    distance_.assign(size, kFar);
    for (auto* vector : {&column_of_, &row_of_, &reached_from_, &place_in_heap_})
        vector->assign(size, -1);
    for (Index col = 0; col < size; ++col) {
        double largest = -kFar;
        const auto raise = [&](Index, double entry) { largest = std::max(largest, entry); };
        column(col, std::ref(raise));
        if (largest > -kFar) of_column_[col] = -largest;
    }
    for (Index col = 0; col < size; ++col) augment(col, column);
    for (Index i = 0; i < size; ++i) of_row_[i] = (of_row_[i] + of_column_[i]) / 2;
    return of_row_;
}

/// Dijkstra's search for the nearest unmatched row, as in the Hungarian method.
void Matching::augment(Index root, const Column& column) {
    Index col = root, end = -1;
    double so_far = 0, to_end = kFar;
    const auto relax = [&](Index row, double entry) {
        const double distance = so_far + std::max(0.0, -(entry + of_row_[row] + of_column_[col]));
        if (distance >= std::min(distance_[row], to_end) || place_in_heap_[row] == kSettled) return;
        if (distance_[row] == kFar) reached_.push_back(row);
        distance_[row] = distance;
        reached_from_[row] = col;
        if (column_of_[row] >= 0) return sift_up(row);
        end = row;
        to_end = distance;
    };
    for (;;) {
        column(col, std::ref(relax));
        if (heap_.empty() || distance_[heap_[0]] >= to_end) break;
        const Index row = pop_nearest();
        so_far = distance_[row];
        col = column_of_[row];
    }
    for (Index row : reached_) {
        if (end >= 0 && place_in_heap_[row] == kSettled) {
            of_row_[row] -= to_end - distance_[row];
            of_column_[column_of_[row]] += to_end - distance_[row];
        }
        distance_[row] = kFar;
        place_in_heap_[row] = kUnseen;
    }
    reached_.clear();
    heap_.clear();
    if (end >= 0) of_column_[root] += to_end;
    for (Index row = end; row >= 0; row = std::exchange(row_of_[column_of_[row]], row)) {
        column_of_[row] = reached_from_[row];
    }
}

void Matching::sift_up(Index row) {
    Index at = place_in_heap_[row];
    if (at == kUnseen) {
        at = static_cast<Index>(heap_.size());
        heap_.push_back(row);
    }
    for (; at > 0 && distance_[heap_[(at - 1) / 2]] > distance_[row]; at = (at - 1) / 2) {
        place_in_heap_[heap_[at] = heap_[(at - 1) / 2]] = at;
    }
    place_in_heap_[heap_[at] = row] = at;
}

Index Matching::pop_nearest() {
    const Index nearest = heap_[0], last = heap_.back();
    heap_.pop_back();
    Index at = 0;
    for (Index child = 1; child < std::ssize(heap_); at = child, child = 2 * at + 1) {
        if (child + 1 < std::ssize(heap_) && distance_[heap_[child + 1]] < distance_[heap_[child]])
            ++child;
        if (distance_[heap_[child]] >= distance_[last]) break;
        place_in_heap_[heap_[at] = heap_[child]] = at;
    }
    if (!heap_.empty()) place_in_heap_[heap_[at] = last] = at;
    place_in_heap_[nearest] = kSettled;
    return nearest;
}

}  // namespace solver_arrow
