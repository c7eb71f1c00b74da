graph [
  Network "Small"
  multigraph 1
  node [ id 0 label "A &amp; B" Longitude 1.5 Latitude -2 ]
  node [ id 1 label "Zürich" graphics [ x 1 y 2e1 ] ]
  node [ id 2 label "Zürich" ]
  node [ id 3 ]
  edge [ source 0 target 1 ]
  edge [ source 1 target 0 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
]
