#pragma once

#include <limits>

namespace solver_arrow {

/// Tells from the course of one attempt when the iteration is in trouble.
class StallDetector {
public:
    /// `excess` is the worst ratio of an error to its tolerance.
    void note_excess(double excess) {
        poor_iterations_ += step_ > kLongStep && excess > 0.9 * latest_;
        latest_ = excess;
        ++iterations_;
        if (excess < milestone_ / 2) {
            milestone_ = excess;
            milestone_at_ = iterations_;
        }
    }

    void note_step(double length) {
        step_ = length;
        short_steps_ = length < kShortStep ? short_steps_ + 1 : 0;
    }

    /// Whether the iterate is too near the boundary to move. The first affine step shows it at
    /// once. After each yes, the next takes twice as many short steps.
    bool jammed(double affine_step) {
        if (iterations_ == 1) return affine_step < kShortStep;
        if (short_steps_ < patience_) return false;
        short_steps_ = 0;
        patience_ *= 2;
        return true;
    }

    /// Whether the proximal terms may be to blame: long steps gain nothing, or it takes long.
    bool slow() const { return poor_iterations_ >= 2 || iterations_ > 20; }

    /// Whether long steps leave the error as it was.
    bool held_back() const { return poor_iterations_ >= 4; }

    /// Whether a new attempt promises more than this one.
    bool hopeless() const { return iterations_ - milestone_at_ > 50; }

    /// Whether it is hopeless, or still held back after the proximal terms have fallen many times.
    bool has_settled() const { return poor_iterations_ >= 12 || hopeless(); }

private:
    static constexpr double kShortStep = 0.05, kLongStep = 0.9;

    int iterations_ = 0, poor_iterations_ = 0, short_steps_ = 0, patience_ = 3, milestone_at_ = 0;
    double step_ = 0;
    double latest_ = std::numeric_limits<double>::infinity(), milestone_ = latest_;
};

}  // namespace solver_arrow
