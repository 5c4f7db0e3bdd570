#pragma once

#include "factor/backend.hpp"
#include "models/kkt_pattern.hpp"

namespace solver_arrow {

/// The matrices P, A and G in the form that one back end reads. It keeps references to the problem
/// and its pattern.
class Model {
public:
    explicit Model(const KktPattern& of_problem) : pattern(of_problem) {}
    Model(const Model&) = delete;
    virtual ~Model() = default;

    virtual Backend& backend() = 0;

    /// Gives the back end the problem's present values, and writes P's diagonal to its slots.
    virtual void load(double* diagonal) = 0;
    /// A loaded value, by its number in KktPattern::entry.
    virtual double value(Index entry) const = 0;

    const KktPattern& pattern;
};

}  // namespace solver_arrow
