#include "core/waveforms/ofdm/zak_stages.h"

#include "core/waveforms/ofdm/zak_precoder.h"

namespace gr::zakotfs::ofdm {
namespace {

/// A value and a variance for each data cell.
struct DataCells {
    explicit DataCells(const Slot& slot)
        : values(slot.layout().data_symbols), variances(values.size()) {}
    Equalized as_equalized() { return {values, variances}; }

    AlignedVector<Sample> values;
    AlignedVector<float> variances;
};

template <class Stage>
class Precoded : public Stage {
public:
    Precoded(std::unique_ptr<Stage> inner, const Slot& slot, size_t delay_bins)
        : d_inner(std::move(inner)), d_precoder(slot, delay_bins), d_cells(slot) {}

protected:
    std::unique_ptr<Stage> d_inner;
    ZakPrecoder d_precoder;
    DataCells d_cells;
};

class PrecodedFramer final : public Precoded<FrameModulator> {
public:
    using Precoded::Precoded;
    void modulate(Span<const Sample> symbols, Span<Sample> window) override {
        d_precoder.precode(symbols, d_cells.values);
        d_inner->modulate(d_cells.values, window);
    }
};

class PrecodedEqualizer final : public Precoded<Equalizer> {
public:
    using Precoded::Precoded;
    void equalize(const Observation& frame, Span<const Sample> taps, float noise,
                  const Equalized& out) override {
        d_inner->equalize(frame, taps, noise, d_cells.as_equalized());
        d_precoder.decode(d_cells.as_equalized(), nullptr, out);
    }
};

template <class Stage>
class PrecodedFeedback : public Precoded<Stage> {
public:
    PrecodedFeedback(std::unique_ptr<Stage> inner, const Slot& slot, size_t delay_bins)
        : Precoded<Stage>(std::move(inner), slot, delay_bins), d_posterior(slot) {}

protected:
    /// From beliefs of the QAM symbols to beliefs of the cells.
    SymbolBeliefs of_cells(const SymbolBeliefs& symbols) {
        this->d_precoder.precode(symbols.means, d_posterior.values);
        this->d_precoder.spread_variances(symbols.variances, d_posterior.variances);
        return {d_posterior.values, d_posterior.variances};
    }

private:
    DataCells d_posterior;
};

class PrecodedRefiner final : public PrecodedFeedback<FrameRefiner> {
public:
    using PrecodedFeedback::PrecodedFeedback;
    void refine(const Observation& frame, float noise, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Span<const Sample> known_taps,
                const Equalized& out) override {
        d_inner->refine(frame, noise, of_cells(posterior), {}, known_taps, d_cells.as_equalized());
        d_precoder.decode(d_cells.as_equalized(), &extrinsic, out);
    }
    std::optional<float> estimate(const Observation& frame, float noise,
                                  const SymbolBeliefs& posterior, Span<Sample> taps) override {
        return d_inner->estimate(frame, noise, of_cells(posterior), taps);
    }
};

class PrecodedRecovery final : public PrecodedFeedback<FrameRecovery> {
public:
    using PrecodedFeedback::PrecodedFeedback;
    float supported_bits(const Observation& frame, float noise) const override {
        return d_inner->supported_bits(frame, noise);
    }
    void restart(const Observation& frame, float noise, Memory& memory,
                 const Equalized& out) override {
        d_inner->restart(frame, noise, memory, d_cells.as_equalized());
        d_precoder.decode(d_cells.as_equalized(), nullptr, out);
    }
    void refine(const Observation& frame, const SymbolBeliefs& posterior,
                const SymbolBeliefs& extrinsic, Memory& memory, const Equalized& out) override {
        d_inner->refine(frame, of_cells(posterior), {}, memory, d_cells.as_equalized());
        d_precoder.decode(d_cells.as_equalized(), &extrinsic, out);
    }
};

} // namespace

std::unique_ptr<FrameModulator> precoded(std::unique_ptr<FrameModulator> framer, const Slot& slot,
                                         size_t delay_bins) {
    return std::make_unique<PrecodedFramer>(std::move(framer), slot, delay_bins);
}

std::unique_ptr<Equalizer> precoded(std::unique_ptr<Equalizer> equalizer, const Slot& slot,
                                    size_t delay_bins) {
    return std::make_unique<PrecodedEqualizer>(std::move(equalizer), slot, delay_bins);
}

std::unique_ptr<FrameRefiner> precoded(std::unique_ptr<FrameRefiner> refiner, const Slot& slot,
                                       size_t delay_bins) {
    return std::make_unique<PrecodedRefiner>(std::move(refiner), slot, delay_bins);
}

std::unique_ptr<FrameRecovery> precoded(std::unique_ptr<FrameRecovery> recovery, const Slot& slot,
                                        size_t delay_bins) {
    return std::make_unique<PrecodedRecovery>(std::move(recovery), slot, delay_bins);
}

} // namespace gr::zakotfs::ofdm
