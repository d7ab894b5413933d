name: napari-hdr
display_name: HDR
categories: [Image Processing, IO, Measurement, Visualization]
contributions:
  commands:
    - id: napari-hdr.read
      title: Open a bracket or radiance
      python_name: napari_hdr.plugin.files:get_reader
    - id: napari-hdr.write_radiance
      title: Save radiance
      python_name: napari_hdr.plugin.files:write
    - id: napari-hdr.write_picture
      title: Save a picture
      python_name: napari_hdr.plugin.files:write
    - id: napari-hdr.sample_room
      title: Room, on a tripod
      python_name: napari_hdr.plugin.files:room
    - id: napari-hdr.sample_hand_held
      title: Room, hand-held with a mover
      python_name: napari_hdr.plugin.files:hand_held
    - id: napari-hdr.sample_night
      title: Night street with flare
      python_name: napari_hdr.plugin.files:night
    - id: napari-hdr.sample_cells
      title: Fluorescent cells, 12-bit time-lapse
      python_name: napari_hdr.plugin.files:cells
    - id: napari-hdr.pipeline
      title: HDR pipeline
      python_name: napari_hdr.plugin.widgets.pipeline:PipelineWidget
    - id: napari-hdr.bracket
      title: HDR bracket
      python_name: napari_hdr.plugin.widgets.bracket:BracketWidget
    - id: napari-hdr.align
      title: HDR align
      python_name: napari_hdr.plugin.widgets.align:AlignWidget
    - id: napari-hdr.response
      title: HDR response
      python_name: napari_hdr.plugin.widgets.response:ResponseWidget
    - id: napari-hdr.merge
      title: HDR merge
      python_name: napari_hdr.plugin.widgets.merge:MergeWidget
    - id: napari-hdr.ghosts
      title: HDR ghosts
      python_name: napari_hdr.plugin.widgets.ghosts:GhostsWidget
    - id: napari-hdr.flare
      title: HDR flare
      python_name: napari_hdr.plugin.widgets.flare:FlareWidget
    - id: napari-hdr.lens
      title: HDR lens
      python_name: napari_hdr.plugin.widgets.lens:LensWidget
    - id: napari-hdr.characterise
      title: HDR characterise
      python_name: napari_hdr.plugin.widgets.characterise:CharacteriseWidget
    - id: napari-hdr.plan
      title: HDR plan
      python_name: napari_hdr.plugin.widgets.plan:PlanWidget
    - id: napari-hdr.tonemap
      title: HDR tone map
      python_name: napari_hdr.plugin.widgets.tonemap:ToneMapWidget
    - id: napari-hdr.finish
      title: HDR finish
      python_name: napari_hdr.plugin.widgets.finish:FinishWidget
    - id: napari-hdr.measure
      title: HDR measure
      python_name: napari_hdr.plugin.widgets.measure:MeasureWidget
    - id: napari-hdr.compare
      title: HDR compare
      python_name: napari_hdr.plugin.widgets.compare:CompareWidget
    - id: napari-hdr.export
      title: HDR export
      python_name: napari_hdr.plugin.widgets.export:ExportWidget
    - id: napari-hdr.open
      title: HDR open
      python_name: napari_hdr.plugin.widgets.open:OpenWidget
    - id: napari-hdr.batch
      title: HDR batch
      python_name: napari_hdr.plugin.widgets.batch:BatchWidget
    - id: napari-hdr.experiment
      title: HDR experiment
      python_name: napari_hdr.plugin.widgets.experiment:ExperimentWidget
    - id: napari-hdr.probe
      title: HDR probe
      python_name: napari_hdr.plugin.widgets.probe:ProbeWidget
    - id: napari-hdr.simulator
      title: HDR simulator
      python_name: napari_hdr.plugin.widgets.simulator:SimulatorWidget
    - id: napari-hdr.tour
      title: HDR tour
      python_name: napari_hdr.plugin.widgets.tour:TourWidget
  readers:
    - command: napari-hdr.read
      accepts_directories: true
      filename_patterns:
        ["*.exr", "*.hdr", "*.pic", "*.rgbe", "*.pfm", "*.dng", "*.cr2", "*.cr3", "*.nef", "*.arw",
         "*.orf", "*.raf", "*.rw2", "*.pef", "*.fits", "*.fit", "*.fts", "*.fz", "*.heic", "*.heif",
         "*.hif", "*.avif", "*.czi", "*.nd2", "*.lif"]
  writers:
    - command: napari-hdr.write_radiance
      display_name: radiance
      layer_types: [image]
      filename_extensions: [.exr, .hdr, .pfm, .tif, .tiff, .fits]
    - command: napari-hdr.write_picture
      display_name: sRGB picture
      layer_types: [image]
      filename_extensions: [.png, .jpg, .jpeg, .tif, .tiff]
  sample_data:
    - {command: napari-hdr.sample_room, key: room, display_name: "Room, on a tripod"}
    - {command: napari-hdr.sample_hand_held, key: hand-held, display_name: "Room, hand-held with a mover"}
    - {command: napari-hdr.sample_night, key: night, display_name: "Night street with flare"}
    - {command: napari-hdr.sample_cells, key: cells, display_name: "Fluorescent cells, 12-bit time-lapse"}
  widgets:
    - {command: napari-hdr.pipeline, display_name: Pipeline}
    - {command: napari-hdr.bracket, display_name: Bracket}
    - {command: napari-hdr.align, display_name: Align}
    - {command: napari-hdr.response, display_name: Response}
    - {command: napari-hdr.merge, display_name: Merge}
    - {command: napari-hdr.ghosts, display_name: Ghosts}
    - {command: napari-hdr.flare, display_name: Flare}
    - {command: napari-hdr.lens, display_name: Lens}
    - {command: napari-hdr.tonemap, display_name: Tone map}
    - {command: napari-hdr.finish, display_name: Finish}
    - {command: napari-hdr.measure, display_name: Measure}
    - {command: napari-hdr.compare, display_name: Compare}
    - {command: napari-hdr.experiment, display_name: Experiment}
    - {command: napari-hdr.characterise, display_name: Characterise}
    - {command: napari-hdr.plan, display_name: Plan}
    - {command: napari-hdr.open, display_name: Open}
    - {command: napari-hdr.export, display_name: Export}
    - {command: napari-hdr.batch, display_name: Batch}
    - {command: napari-hdr.tour, display_name: Tour}
    - {command: napari-hdr.simulator, display_name: Simulator}
    - {command: napari-hdr.probe, display_name: Probe}
  menus:
    napari/file/acquire:
      - command: napari-hdr.simulator
      - command: napari-hdr.characterise
      - command: napari-hdr.plan
    napari/layers/data:
      - command: napari-hdr.bracket
      - command: napari-hdr.response
    napari/layers/register:
      - command: napari-hdr.align
    napari/layers/project:
      - command: napari-hdr.pipeline
      - command: napari-hdr.merge
    napari/layers/filter:
      - command: napari-hdr.ghosts
      - command: napari-hdr.flare
      - command: napari-hdr.lens
    napari/layers/visualize:
      - command: napari-hdr.tonemap
      - command: napari-hdr.finish
    napari/layers/measure:
      - command: napari-hdr.measure
      - command: napari-hdr.compare
      - command: napari-hdr.experiment
      - command: napari-hdr.probe
    napari/file/io_utilities:
      - command: napari-hdr.export
      - command: napari-hdr.open
      - command: napari-hdr.batch
