import numpy as np
import onnx
import onnxruntime
import pytest
from reference import random_system, reference_scores

from phonecat_export.scorer import scorer_files

CASES = [("gmm", "compact"), ("sgmm", "compact"), ("phonecat", "compact"), ("phonecat", "means")]


def exported(system, layout, folder):
    content = system.acoustics().content
    for name, data in {"acoustics.pack": content, **scorer_files(content, layout)}.items():
        (folder / name).write_bytes(data)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(str(folder / "scorer.onnx"), options)
    return lambda features: session.run(None, {"features": features})[0]


def random_features(frames, scale=1.0):
    return np.random.default_rng(frames).normal(0, scale, (frames, 16)).astype(np.float32)


@pytest.mark.parametrize(("kind", "layout"), CASES)
def test_any_number_of_frames_scores_as_the_float64_reference(kind, layout, tmp_path):
    system = random_system(kind)
    score = exported(system, layout, tmp_path)
    assert score(random_features(0)).shape == (0, system.tying.state_count)
    for frames in (1, 7, 128, 129, 401):
        features = random_features(frames)
        np.testing.assert_allclose(score(features), system.acoustics().score(features), atol=1e-3)
        errors = np.abs(score(features) - reference_scores(system, features)).max(axis=1)
        assert np.mean(errors < 0.02) > 0.99  # rounded weights can flip a near tie in selection


@pytest.mark.parametrize(("kind", "layout"), CASES)
def test_scores_too_far_apart_for_plain_sums_are_still_right(kind, layout, tmp_path):
    system, features = random_system(kind), random_features(40, 60.0)
    native = system.acoustics().score(features)
    assert np.ptp(native, axis=1).max() > 200
    np.testing.assert_allclose(exported(system, layout, tmp_path)(features), native, rtol=1e-4)


@pytest.mark.parametrize(("kind", "layout"), CASES)
def test_the_graph_is_stock_onnx_and_holds_no_weights(kind, layout, tmp_path):
    exported(random_system(kind), layout, tmp_path)
    onnx.checker.check_model(str(tmp_path / "scorer.onnx"), full_check=True)
    model = onnx.load(tmp_path / "scorer.onnx", load_external_data=False)
    assert model.ir_version == 8
    assert [(opset.domain, opset.version) for opset in model.opset_import] == [("", 17)]
    inside = [tensor for tensor in model.graph.initializer if not tensor.external_data]
    assert max(len(t.raw_data) for t in inside if t.data_type == onnx.TensorProto.FLOAT) <= 32
