#pragma once

#include "core/nr/mcs.h"

#include <gnuradio/zakotfs/core/waveform.h>

#include <cmath>

namespace gr::zakotfs {

/// An equalizer that saves work on frames whose SINR is well above what their code needs.
class FrugalEqualizer : public Equalizer {
public:
    /// For the frames from now on. With 0, as at first, it saves nothing.
    void set_required_sinr(float sinr) { d_required_sinr = sinr; }

protected:
    float d_required_sinr = 0;
};

/// At which an MCS decodes: NR's codes and QAM come within about 2 dB of Shannon's limit.
inline float required_sinr(nr::Mcs mcs) {
    return static_cast<float>(1.6 * (std::exp2(mcs.qm * mcs.rate) - 1));
}

/// Does nothing to any other kind of equalizer.
inline void set_required_sinr(Equalizer& equalizer, float sinr) {
    if (auto* frugal = dynamic_cast<FrugalEqualizer*>(&equalizer))
        frugal->set_required_sinr(sinr);
}

} // namespace gr::zakotfs
