#include "core/sync/preamble.h"

#include "core/kernels/planar.h"
#include "core/kernels/pulse_shapes.h"
#include "core/nr/qam.h"
#include "core/nr/scrambler.h"

#include <cmath>

namespace gr::zakotfs {

Preamble::Preamble(const FrameLayout& layout)
    : samples_per_chip(static_cast<size_t>(std::ceil(layout.sample_rate / layout.bandwidth - 0.1))),
      chip_rate(layout.sample_rate / samples_per_chip),
      delay_chips((layout.max_delay + samples_per_chip - 1) / samples_per_chip) {
    const auto reach = static_cast<int>(pulse_reach * samples_per_chip);
    for (int n = -reach; n <= reach; ++n)
        pulse.push_back(
            static_cast<float>(root_raised_cosine(static_cast<double>(n) / samples_per_chip, 0.2)));
    while (layout.duration >= 1536 * stretch * stretch * samples_per_chip ||
           delay_chips > 20 * stretch)
        stretch *= 2;
    chirp_chips = 112 * stretch;
    header_chips = 576 * stretch;
    silent_chips = 80 * stretch;
    chips = 2 * chirp_chips + header_chips + silent_chips;

    for (size_t n = 0; n < chirp_chips; ++n)
        chirp.push_back(phasor(std::pow(n - (chirp_chips - 1) / 2.0, 2) / (2.0 * chirp_chips)));
    std::vector<uint8_t> bits(2 * header_chips);
    nr::Scrambler(0x5A414B).generate(bits);
    spreading.resize(header_chips);
    nr::map(bits, 2, spreading);
}

void Preamble::spread(const Header& header, Span<Sample> chips) const {
    const auto coded = encode_header(header);
    const float pilot = std::sqrt(pilot_share), data = std::sqrt(1 - pilot_share);
    std::array<float, header_coded_bits> axis; // the quadrature one, on which the bits lie
    for (size_t n = 0; n < header_coded_bits; ++n)
        axis[n] = data * static_cast<float>(1 - 2 * coded[bit_of_chip(n)]);
    for (size_t first = 0; first < header_chips; first += header_coded_bits) {
        const Sample* __restrict code = &spreading[first];
        Sample* __restrict out = &chips[first];
        for (size_t n = 0; n < header_coded_bits; ++n)
            out[n] = code[n] * Sample(pilot, axis[n]);
    }
}

} // namespace gr::zakotfs
