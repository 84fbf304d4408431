#pragma once

#include "core/waveforms/ofdm/planes.h"

// These work on whole vectors of `lanes`, so their buffers must be padded.
namespace gr::zakotfs::ofdm {

/// out (rows x columns) = left (rows x depth) x right (depth x columns).
void multiply(Planes left, Planes right, Planes out, size_t rows, size_t depth, size_t columns);
/// Likewise, reading only the real part of `left`.
void multiply_real(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                   size_t columns);
/// Likewise, writing only the real part of `out`.
void multiply_to_real(Planes left, Planes right, Planes out, size_t rows, size_t depth,
                      size_t columns);
/// Likewise, into exactly rows x columns interleaved samples.
void multiply_to_samples(Planes left, Planes right, Sample* out, size_t rows, size_t depth,
                         size_t columns);
/// Each row of `out` = conj(`first`) x that row of `others`, or with `conjugated` its conjugate.
void match_rows(Planar first, Planes others, Planes out, size_t rows, size_t columns,
                bool conjugated);

/// Independent Gaussian coefficients in noise, each with the SNR of its row times its column's.
struct Modes {
    Planes values;
    size_t rows;
    size_t columns;
    const float* row_power;
    const float* column_power;
    float snr; ///< multiplies every power
};

/// The log-likelihood ratio of the coefficients under their prior and as noise alone, in nats.
float evidence(const Modes& modes, float noise);

struct Shrinkage {
    float explained; ///< energy that the residual has lost
    float freedom;   ///< the sum of the Wiener gains
};
/// Multiplies each coefficient by its Wiener gain.
Shrinkage shrink(const Modes& modes);

/// One OFDM symbol under the model  received = gain x sent + ICI(slope x sent) + noise.
struct SymbolRow {
    size_t carriers;
    Planes received;
    Planes gain;
    Planes slope;
    Planes mean;         ///< of what was sent, a priori
    const float* spread; ///< likewise, its variance
    const float* noise;
    Planes clean;    ///< `received` without the ICI that is known
    float* variance; ///< of the noise and ICI in `clean`
    Planes leak;     ///< slope x sent as far as known; zero beyond the band
    float* leak_variance;
};

/// The weights by which the carriers 1 to `reach` places away leak in.
struct IciBand {
    const float* weights;
    size_t reach;
    float beyond; ///< share of the ICI's power that the band does not model
};

/// Sets `clean` and `variance` with all ICI counted as noise.
void count_ici(const SymbolRow& row);
/// Sets each antenna's `leak` from the prior, which with `observe` is first updated by the `clean`
/// of them all.
void predict_leak(Span<const SymbolRow> antennas, bool observe);
/// Sets `clean` and `variance` from `leak`.
void cancel_leak(const SymbolRow& row, const IciBand& band);
/// The unbiased form of the per-carrier MMSE estimate, for cells sent with `amplitude`. Over
/// several antennas that is maximum-ratio combining.
void divide(Span<const SymbolRow> antennas, float amplitude, Sample* symbols, float* variances);
/// One OFDM symbol and its channel estimate, as they lie between the stages.
struct PlainSymbol {
    size_t carriers; ///< at least `lanes`, and none past them is touched
    const Sample* received;
    const Sample* gain;
    const Sample* slope;
    const Sample* carrier_excess;
    float noise; ///< a cell's, before that excess
};
struct SymbolPowers {
    float gain;
    float ici;
};
/// `count_ici` and `divide` in one pass, for one antenna. Returns the means over the carriers.
SymbolPowers divide_plainly(const PlainSymbol& symbol, float amplitude, Sample* symbols,
                            float* variances);
/// The mean fraction of missing information: how much of what a known symbol would tell about
/// its gain is lost to the symbol's uncertainty.
float hidden_share(const SymbolRow& row, float gain_error, float noise);
/// gain + step x (conj(mean) x clean - energy x gain): one expectation-maximization step. No
/// cell's energy counts for more than `cap`. With `leverage`, the step is taken back instead, by
/// the share that the cell had in `gain`.
void step_gain(const SymbolRow& row, float cap, const float* leverage, Sample* out);

} // namespace gr::zakotfs::ofdm
